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

// kRecording is the part of a spindle's share that recordings hold.
enum class ResourceKind {
  kSpindle,
  kRecording,
  kSeekRoom,
  kBus,
  kAgentLink,
  kLink,
  kSessions,
  kMemory,
  kSpareTimeMemory
};
using Resource = std::pair<ResourceKind, uint64_t>;

struct Claim {
  Resource resource;
  double amount = 0;
  double capacity = 0;  // Of the whole resource, as it stands now.
};

class Shares {
 public:
  // What jobs hold now, and the most that bookings will hold at once. A seat may be kept for ever,
  // so no job is let into the time before a booking.
  double Used(Resource resource) const;
  size_t Holders(Resource resource) const;

  // The first claim that does not fit. Each names a different resource.
  const Claim* FirstShort(const std::vector<Claim>& claims) const;
  // When enough jobs should have ended for `claim` to fit, if their plans tell.
  std::optional<absl::Time> RoomFor(const Claim& claim) const;

  // Replaces what `job` held.
  void Hold(JobId job, std::vector<Claim> claims, absl::Time planned_end);
  void Release(JobId job);

  // The same for a job that is to run from one time to another.
  const Claim* FirstShortBetween(const std::vector<Claim>& claims, absl::Time from,
                                 absl::Time to) const;
  void Book(JobId job, std::vector<Claim> claims, absl::Time from, absl::Time to);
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

  struct Booking {
    std::vector<Claim> claims;
    absl::Time from;
    absl::Time to;
  };

  double MostBooked(Resource resource, absl::Time from, absl::Time to) const;
  void RecountBookings(const std::vector<Claim>& changed);

  absl::flat_hash_map<JobId, Booking> bookings_;
  absl::flat_hash_map<Resource, double> most_booked_;
  absl::flat_hash_map<JobId, Holder> holders_;
  absl::btree_set<std::pair<absl::Time, JobId>> by_planned_end_;
  absl::flat_hash_map<Resource, Use> uses_;
};

}  // namespace ropewalk
