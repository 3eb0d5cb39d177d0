#include "common/rpc/wire.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "ropewalk/internal/v1/catalog.pb.h"
#include "ropewalk/internal/v1/disk.pb.h"
#include "ropewalk/internal/v1/mediator.pb.h"
#include "ropewalk/v1/plan.pb.h"

namespace ropewalk {
namespace {

constexpr char kRefusalType[] = "type.googleapis.com/ropewalk.v1.Refusal";

// False for NaN too.
bool Within(double value, double low, double high) { return value >= low && value <= high; }

}  // namespace

static_assert(v1::R_DL == static_cast<int>(RequestClass::kRdl) + 1 &&
              v1::W_NN == static_cast<int>(RequestClass::kWnn) + 1);

v1::RequestClass ToWire(RequestClass request_class) {
  return static_cast<v1::RequestClass>(static_cast<int>(request_class) + 1);
}

absl::StatusOr<RequestClass> FromWire(v1::RequestClass request_class) {
  if (request_class < v1::R_DL || request_class > v1::W_NN) {
    return absl::InvalidArgumentError("the request class is missing or unknown");
  }
  return static_cast<RequestClass>(request_class - 1);
}

wire::Profile ToWire(const DiskProfile& profile) {
  wire::Profile message;
  message.set_capacity_bytes(profile.capacity_bytes);
  message.set_write_factor(profile.write_factor);
  for (const ByteRate rate : profile.zone_rates) {
    message.add_zone_bytes_per_second(rate.bytes_per_second());
  }
  for (const auto& point : profile.positioning) {
    auto* added = message.add_positioning();
    added->set_distance(point.distance);
    added->set_seconds(absl::ToDoubleSeconds(point.time));
  }
  return message;
}

absl::StatusOr<DiskProfile> FromWire(const wire::Profile& profile) {
  DiskProfile result{.capacity_bytes = profile.capacity_bytes(),
                     .write_factor = profile.write_factor()};
  bool sound = result.capacity_bytes > 0 && Within(result.write_factor, 1e-3, 1e4);
  for (const double rate : profile.zone_bytes_per_second()) {
    sound = sound && Within(rate, 1, 1e15);
    result.zone_rates.push_back(ByteRate::BytesPerSecond(rate));
  }
  double previous = -1;
  for (const auto& point : profile.positioning()) {
    sound = sound && point.distance() > previous && Within(point.seconds(), 0, 100);
    previous = point.distance();
    result.positioning.push_back({point.distance(), absl::Seconds(point.seconds())});
  }
  if (!sound || result.zone_rates.empty() || result.positioning.empty()) {
    return absl::InvalidArgumentError("the disk's profile makes no sense");
  }
  return result;
}

wire::SkimCost ToWire(const TrickPlayCost& cost) {
  wire::SkimCost message;
  message.set_visit_seconds(cost.visit_seconds);
  message.set_byte_seconds(cost.byte_seconds);
  return message;
}

TrickPlayCost FromWire(const wire::SkimCost& cost) {
  return {cost.visit_seconds(), cost.byte_seconds()};
}

wire::ObjectRecord ToWire(const ObjectLayout& layout) {
  wire::ObjectRecord record;
  record.set_id(Raw(layout.id));
  record.set_size_bytes(layout.size_bytes);
  record.set_block_bytes(layout.block_bytes);
  for (const DiskId disk : layout.disks) record.add_disk_ids(Raw(disk));
  record.set_data_members(layout.redundancy.data);
  record.set_parity_members(layout.redundancy.parity);
  for (const size_t column : layout.lacking) record.add_lacking_columns(column);
  record.set_appended(layout.appended);
  record.set_growing(layout.growing);
  record.set_in_trains(layout.in_trains);
  return record;
}

absl::StatusOr<ObjectLayout> FromWire(const wire::ObjectRecord& record) {
  ObjectLayout layout{ObjectId{record.id()}, record.size_bytes(), record.block_bytes()};
  for (const uint64_t disk : record.disk_ids()) layout.disks.push_back(DiskId{disk});
  layout.redundancy = {std::max(record.data_members(), 1U), record.parity_members()};
  layout.lacking = {record.lacking_columns().begin(), record.lacking_columns().end()};
  layout.appended = record.appended();
  layout.growing = record.growing();
  layout.in_trains = record.in_trains();
  if (layout.block_bytes == 0 || layout.block_bytes > kBlockBytes || layout.disks.empty() ||
      layout.redundancy.data > Redundancy::kMostData ||
      layout.redundancy.parity > Redundancy::kMostParity ||
      layout.disks.size() % layout.redundancy.members() != 0 ||
      (!layout.lacking.empty() && *layout.lacking.rbegin() >= layout.disks.size())) {
    return absl::DataLossError("the layout of object " + HexId(record.id()) + " makes no sense");
  }
  return layout;
}

absl::StatusOr<absl::Duration> SecondsFromWire(double seconds, const char* field) {
  if (!Within(seconds, 0, 10 * 365 * 86400.0)) {
    return absl::InvalidArgumentError(
        absl::StrCat(field, " must lie between zero and ten years, not ", seconds, " s"));
  }
  return absl::Seconds(seconds);
}

absl::StatusOr<ByteRate> RateFromWire(double bits_per_second) {
  if (bits_per_second != 0 && !Within(bits_per_second, 8, 1e19)) {
    return absl::InvalidArgumentError(absl::StrCat(bits_per_second, " bit/s is not a usable rate"));
  }
  return ByteRate::BitsPerSecond(bits_per_second);
}

absl::Status NotAdmitted(absl::string_view reason, const v1::Refusal& refusal) {
  absl::Status status = absl::ResourceExhaustedError(absl::StrCat("not admitted: ", reason));
  status.SetPayload(kRefusalType, absl::Cord(refusal.SerializeAsString()));
  return status;
}

bool IsNotAdmitted(const absl::Status& status) {
  return status.GetPayload(kRefusalType).has_value();
}

v1::Refusal RefusalOf(const absl::Status& status) {
  v1::Refusal refusal;
  if (const auto payload = status.GetPayload(kRefusalType)) {
    refusal.ParseFromString(std::string(*payload));
  }
  return refusal;
}

}  // namespace ropewalk
