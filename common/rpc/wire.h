// Converts between the types in common/ and the protobuf messages that carry them. A FromWire that
// returns a StatusOr checks its message, so it is safe on input from the network or a disk.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "common/disk_cost.h"
#include "common/object_layout.h"
#include "common/request_class.h"
#include "common/trick_play_cost.h"

namespace ropewalk {

namespace v1 {
class Refusal;
enum RequestClass : int;
}  // namespace v1
namespace internal::v1 {
class ObjectRecord;
class Profile;
class SkimCost;
}  // namespace internal::v1
namespace wire = internal::v1;

v1::RequestClass ToWire(RequestClass request_class);
absl::StatusOr<RequestClass> FromWire(v1::RequestClass request_class);

wire::Profile ToWire(const DiskProfile& profile);
absl::StatusOr<DiskProfile> FromWire(const wire::Profile& profile);

wire::SkimCost ToWire(const TrickPlayCost& cost);
TrickPlayCost FromWire(const wire::SkimCost& cost);

wire::ObjectRecord ToWire(const ObjectLayout& layout);
absl::StatusOr<ObjectLayout> FromWire(const wire::ObjectRecord& record);

// Converts a time from a message, which must be from zero to ten years. `field` names it in the
// error.
absl::StatusOr<absl::Duration> SecondsFromWire(double seconds, const char* field);

// Converts a rate from a message, which must be zero or at least a byte a second.
absl::StatusOr<ByteRate> RateFromWire(double bits_per_second);

// Returns the "not admitted" error: RESOURCE_EXHAUSTED, with `refusal` attached.
absl::Status NotAdmitted(absl::string_view reason, const v1::Refusal& refusal);

// Returns whether NotAdmitted made `status`. A full disk has the same code, but no Refusal.
bool IsNotAdmitted(const absl::Status& status);

// Returns the Refusal attached to `status`, or an empty one if there is none.
v1::Refusal RefusalOf(const absl::Status& status);

}  // namespace ropewalk
