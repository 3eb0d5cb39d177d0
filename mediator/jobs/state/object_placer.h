// Chooses the disks for a new object, among those that are up and have space that is not promised.
// Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include <optional>

#include "absl/synchronization/mutex.h"
#include "common/clock.h"
#include "mediator/disks/collector.h"
#include "mediator/jobs/state/space_ledger.h"
#include "mediator/placement/placement.h"

namespace ropewalk {

// Returns the redundancy of new titles: `fixed` if it is set, or else what suits the disks.
Redundancy RedundancyOfNewTitles(std::optional<Redundancy> fixed, const DiskViews& disks);

// Each Place method may release the job lock, for up to three seconds of real time, to wait for the
// disks' next reports: if they are too full but are deleting something, or if the object fits only
// in space that a write may just have taken. So pointers to jobs and bookings do not survive the
// call. Each fails with RESOURCE_EXHAUSTED if the object does not fit, and with UNAVAILABLE if too
// few disks are up.
class ObjectPlacer {
 public:
  // `mutex` is the job lock. The references outlive the placer.
  ObjectPlacer(absl::Mutex& mutex, const Clock& clock, const DiskRoster& roster,
               const Collector& collector, const SpaceLedger& space, UnreportedWrites& unreported,
               std::optional<Redundancy> redundancy)
      : mutex_(mutex),
        clock_(clock),
        roster_(roster),
        collector_(collector),
        space_(space),
        unreported_(unreported),
        redundancy_(redundancy) {}

  // Returns the layout of an object to be written. The request's turn and redundancy are ignored.
  absl::StatusOr<ObjectLayout> PlaceWrite(PlacementRequest request);
  // Returns the client-job of a new recording. Its object has no id yet.
  absl::StatusOr<ClientJob> PlaceRecording(const v1::RecordingTerms& terms);
  // Returns the client-job that records a booking: on the booked disks, or on others if one of them
  // has gone down or is leaving.
  absl::StatusOr<ClientJob> PlaceBooked(const Booking& booking);

  // Notes that the roster has a new report of the disk's free space.
  void DiskReported(DiskId disk) { unreported_.DiskReported(disk); }
  // Makes the calls that are waiting for space look again. Call it when agents have reported.
  void WakeWaiters() { reported_.SignalAll(); }

 private:
  absl::Status CheckDisksHaveJoined() const;
  // Whether the object fits even if the reports show nothing of the writes that were just sealed.
  bool SurelyFits(const ObjectLayout& layout, const DiskViews& views) const;
  absl::StatusOr<ObjectLayout> Place(PlacementRequest request);

  absl::Mutex& mutex_;
  const Clock& clock_;
  const DiskRoster& roster_;
  const Collector& collector_;
  const SpaceLedger& space_;
  UnreportedWrites& unreported_;
  const std::optional<Redundancy> redundancy_;
  absl::CondVar reported_;
  uint64_t titles_placed_ = 0;
};

}  // namespace ropewalk
