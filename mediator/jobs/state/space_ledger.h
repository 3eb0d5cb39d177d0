// Counts the disk space that has been promised to bookings, recordings and open writes, and that
// the agents do not yet report as used. Not thread-safe: the caller holds the job lock (see
// job_services.h).
#pragma once

#include <map>

#include "mediator/disks/disk_roster.h"
#include "mediator/jobs/state/booking_table.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

class SpaceLedger {
 public:
  // The arguments outlive the ledger.
  SpaceLedger(const DiskRoster& roster, const JobTable& jobs, const BookingTable& bookings)
      : roster_(roster), jobs_(jobs), bookings_(bookings) {}

  // Returns every disk's view, with the promised space taken off its free bytes.
  DiskViews UnpromisedRoom(absl::Time now) const;
  // Returns what clients must keep off: the disks that are down or slow, and on each disk the bytes
  // that are held for bookings and recordings.
  wire::SetAside SetAside(absl::Time now) const;

 private:
  std::map<DiskId, uint64_t> HeldForRecordings() const;

  const DiskRoster& roster_;
  const JobTable& jobs_;
  const BookingTable& bookings_;
};

}  // namespace ropewalk
