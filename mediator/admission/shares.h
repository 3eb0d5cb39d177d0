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

enum class ResourceKind {
  kSpindle,         // A device's time, as a fraction.
  kRecording,       // The part of kSpindle that recordings hold.
  kSeekRoom,        // Seconds that a device needs to refill the buffers of jobs that seek.
  kBus,             // Bytes a second on the bus of an agent's disks.
  kAgentLink,       // Bytes a second on an agent's network link.
  kLink,            // Bytes a second on a consumer's network link.
  kSessions,        // A consumer's number of jobs with deadlines.
  kMemory,          // Bytes of a consumer's buffers for jobs with deadlines.
  kSpareTimeMemory  // Bytes of a consumer's buffers for the other jobs.
};
// A kind, and a number that tells apart the resources of that kind.
using Resource = std::pair<ResourceKind, uint64_t>;

// What one job needs of one resource.
struct Claim {
  Resource resource;
  double amount = 0;
  double capacity = 0;  // Of the whole resource, as it stands now.
};

class Shares {
 public:
  // Returns what jobs hold now, plus the most that bookings will hold at once. A seat may be kept
  // for ever, so no job is let into the time before a booking.
  double Used(Resource resource) const;
  // Returns how many jobs hold some of the resource. Bookings are not counted.
  size_t Holders(Resource resource) const;

  // Returns the first of `claims` that does not fit, or null. Each names a different resource.
  const Claim* FirstShort(const std::vector<Claim>& claims) const;
  // Returns when enough jobs should have ended for `claim` to fit, if their plans tell.
  std::optional<absl::Time> RoomFor(const Claim& claim) const;

  // Makes `job` hold `claims`, whether or not they fit, in place of what it held.
  void Hold(JobId job, std::vector<Claim> claims, absl::Time planned_end);
  // Frees what a job or a booking holds, if anything.
  void Release(JobId job);

  // Does as FirstShort, for a booking that is to run between two times.
  const Claim* FirstShortBetween(const std::vector<Claim>& claims, absl::Time from,
                                 absl::Time to) const;
  // Books `claims` between two times, whether or not they fit, in place of what `job` had booked.
  void Book(JobId job, std::vector<Claim> claims, absl::Time from, absl::Time to);

  // These two return what Hold was last given for `job`, which must not have been released.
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
