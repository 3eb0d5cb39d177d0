// The long-run shares that jobs hold of disks, buses, memory and links. Slots come and go as a job
// seeks and pauses; its shares are its seat. Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/time/time.h"
#include "common/units.h"

namespace ropewalk {

enum class ResourceKind { kSpindle, kSeekRoom, kBus, kLink, kMemory, kSpareTimeMemory };
using Resource = std::pair<ResourceKind, uint64_t>;

struct Claim {
  Resource resource;
  double amount = 0;
  double capacity = 0;  // Of the whole resource, as it stands now.
};

class Shares {
 public:
  double Used(Resource resource) const;

  // The first claim that does not fit. Each names a different resource.
  const Claim* FirstShort(const std::vector<Claim>& claims) const;
  // When enough jobs should have ended for `claim` to fit, if their plans tell.
  std::optional<absl::Time> RoomFor(const Claim& claim) const;

  // Replaces what `job` held.
  void Hold(JobId job, std::vector<Claim> claims, absl::Time planned_end);
  void Release(JobId job);
  // For a job that holds something.
  absl::Time PlannedEndOf(JobId job) const { return holders_.at(job).planned_end; }
  const std::vector<Claim>& HeldBy(JobId job) const { return holders_.at(job).claims; }

 private:
  struct Holder {
    std::vector<Claim> claims;
    absl::Time planned_end;
  };
  struct Use {
    double amount = 0;
    size_t holders = 0;  // An entry goes with its last holder, and its rounding errors with it.
  };

  absl::flat_hash_map<JobId, Holder> holders_;
  absl::btree_set<std::pair<absl::Time, JobId>> by_planned_end_;
  absl::flat_hash_map<Resource, Use> uses_;
};

}  // namespace ropewalk
