// The disks as their agents last reported them. Pure; one thread at a time uses it.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/rpc/wire.h"
#include "mediator/placement/placement.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

class DiskRoster {
 public:
  bool Knows(DiskId disk) const { return disks_.contains(disk); }
  void Add(DiskId disk, ByteRate mean_rate);
  // For a disk that has been added.
  void Update(const std::string& agent, const wire::DiskReport& report, absl::Time now);

  std::vector<DiskRoom> Online(absl::Time now) const;
  // The agent of each of the object's disks, or UNAVAILABLE naming one that is offline.
  absl::StatusOr<std::vector<std::string>> AgentsOf(const ObjectLayout& object,
                                                    absl::Time now) const;
  // Without the reserved ratios, which admission knows.
  std::vector<v1::DiskStatus> Statuses(absl::Time now) const;

 private:
  struct Disk {
    v1::DiskStatus status;
    absl::Time heard_at = absl::InfinitePast();
    bool OnlineAt(absl::Time now) const;
  };

  std::map<DiskId, Disk> disks_;
};

}  // namespace ropewalk
