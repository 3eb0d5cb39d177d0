#include "mediator/service/disk_roster.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/str_cat.h"

namespace ropewalk {

bool DiskRoster::Disk::OnlineAt(absl::Time now) const {
  constexpr absl::Duration kLongestSilence = absl::Seconds(3);
  return now - heard_at < kLongestSilence;
}

void DiskRoster::Add(DiskId disk, ByteRate mean_rate) {
  disks_[disk].status.set_id(Raw(disk));
  disks_[disk].status.set_bytes_per_second(mean_rate.bytes_per_second());
}

void DiskRoster::Update(const std::string& agent, const wire::DiskReport& report, absl::Time now) {
  Disk& disk = disks_.at(DiskId{report.disk_id()});
  disk.heard_at = now;
  disk.status.set_agent(agent);
  disk.status.set_path(report.path());
  disk.status.set_capacity_bytes(report.capacity_bytes());
  disk.status.set_free_bytes(report.free_bytes());
  disk.status.set_slowdown(report.slowdown());
  disk.status.set_deadline_misses(report.deadline_misses());
}

std::vector<DiskRoom> DiskRoster::Online(absl::Time now) const {
  std::vector<DiskRoom> online;
  for (const auto& [id, disk] : disks_) {
    if (disk.OnlineAt(now)) online.push_back({id, disk.status.agent(), disk.status.free_bytes()});
  }
  return online;
}

absl::StatusOr<std::vector<std::string>> DiskRoster::AgentsOf(const ObjectLayout& object,
                                                              absl::Time now) const {
  std::vector<std::string> agents;
  for (const DiskId id : object.disks) {
    const auto disk = disks_.find(id);
    if (disk != disks_.end() && disk->second.OnlineAt(now)) {
      agents.push_back(disk->second.status.agent());
      continue;
    }
    const std::string where =
        disk == disks_.end() ? ""
                             : absl::StrCat(" (last seen at ", disk->second.status.agent(), ")");
    return absl::UnavailableError(
        absl::StrCat("disk ", HexId(Raw(id)), where, " holds part of the title and is offline"));
  }
  return agents;
}

std::vector<v1::DiskStatus> DiskRoster::Statuses(absl::Time now) const {
  std::vector<v1::DiskStatus> statuses;
  for (const auto& [id, disk] : disks_)
    statuses.emplace_back(disk.status).set_online(disk.OnlineAt(now));
  std::ranges::sort(statuses, [](const v1::DiskStatus& a, const v1::DiskStatus& b) {
    return std::tie(a.agent(), a.path()) < std::tie(b.agent(), b.path());
  });
  return statuses;
}

}  // namespace ropewalk
