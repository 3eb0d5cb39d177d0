// Between the vocabulary and the messages that carry it.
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

// A time from a message: finite, not negative, and under ten years. `field` names it in the error.
absl::StatusOr<absl::Duration> SecondsFromWire(double seconds, const char* field);
// A rate from a message: zero, or at least a byte a second.
absl::StatusOr<ByteRate> RateFromWire(double bits_per_second);

// "Not admitted" is RESOURCE_EXHAUSTED with a Refusal attached; a full disk has none.
absl::Status NotAdmitted(absl::string_view reason, const v1::Refusal& refusal);
bool IsNotAdmitted(const absl::Status& status);
// Empty unless IsNotAdmitted.
v1::Refusal RefusalOf(const absl::Status& status);

}  // namespace ropewalk
