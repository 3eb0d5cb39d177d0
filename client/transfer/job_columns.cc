#include "client/transfer/job_columns.h"

#include <algorithm>
#include <utility>

#include "common/check.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kLongestDiskOutage = absl::Seconds(20);

}  // namespace

absl::StatusOr<JobColumns> JobColumns::Create(const wire::OpenedJob& opened,
                                              const SetAsideDisks& set_aside) {
  std::vector<ObjectLayout> parts;
  ASSIGN_OR_RETURN(parts.emplace_back(), FromWire(opened.object()));
  for (const wire::ObjectRecord& object : opened.further_objects()) {
    ASSIGN_OR_RETURN(parts.emplace_back(), FromWire(object));
  }
  JobColumns columns(set_aside);
  columns.SetParts(std::move(parts));
  columns.agents_.assign(opened.agents().begin(), opened.agents().end());
  columns.tickets_.assign(opened.tickets().begin(), opened.tickets().end());
  return columns;
}

bool JobColumns::Replace(const wire::FollowResponse& followed) {
  std::vector<ObjectLayout> parts;
  for (const wire::ObjectRecord& object : followed.objects()) {
    if (auto layout = FromWire(object); layout.ok()) parts.push_back(*std::move(layout));
  }
  if (parts.size() != parts_.size()) return false;
  SetParts(std::move(parts));
  agents_.assign(followed.agents().begin(), followed.agents().end());
  down_since_.clear();
  return true;
}

void JobColumns::SetParts(std::vector<ObjectLayout> parts) {
  parts_ = std::move(parts);
  first_columns_.clear();
  disks_.clear();
  for (const ObjectLayout& part : parts_) {
    first_columns_.push_back(disks_.size());
    disks_.insert(disks_.end(), part.disks.begin(), part.disks.end());
  }
}

std::string JobColumns::TicketFor(size_t column) const {
  const size_t part = std::ranges::upper_bound(first_columns_, column) - first_columns_.begin() - 1;
  return part < tickets_.size() ? tickets_[part] : "";
}

uint64_t JobColumns::HeldBytesOn(size_t column) const {
  const auto held = set_aside_.held_bytes.find(disks_[column]);
  return held == set_aside_.held_bytes.end() ? 0 : held->second;
}

absl::Status JobColumns::CheckNotDownTooLong(size_t column, absl::Time now) {
  if (!IsDown(column)) {
    down_since_.erase(column);
  } else if (now - down_since_.try_emplace(column, now).first->second > kLongestDiskOutage) {
    return absl::UnavailableError("disk " + HexId(Raw(disks_[column])) + " does not answer");
  }
  return absl::OkStatus();
}

}  // namespace ropewalk
