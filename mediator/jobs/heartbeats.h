// Answers the agents' heartbeats. What an agent reports of its disks goes to the roster and to
// admission; the answer tells it what to delete and to scrub. Thread-safe: it takes the job lock
// (see job_services.h).
#pragma once

#include "absl/synchronization/mutex.h"
#include "mediator/catalog/catalog.h"
#include "mediator/jobs/state/job_table.h"
#include "mediator/jobs/state/object_placer.h"

namespace ropewalk {

class Heartbeats {
 public:
  // `mutex` is the job lock. The references outlive it.
  Heartbeats(absl::Mutex& mutex, const Clock& clock, const Catalog& catalog, Collector& collector,
             DiskRoster& roster, const ConsumerRegistry& consumers, Admission& admission,
             JobTable& jobs, BookingTable& bookings, ObjectPlacer& placer)
      : mutex_(mutex),
        clock_(clock),
        catalog_(catalog),
        collector_(collector),
        roster_(roster),
        consumers_(consumers),
        admission_(admission),
        jobs_(jobs),
        bookings_(bookings),
        placer_(placer) {}

  // Applies one agent's reports. Fails with FAILED_PRECONDITION, having applied none, if the disks
  // belong to another cluster or one has seen changes that the catalog lacks.
  absl::StatusOr<wire::HeartbeatResponse> Heartbeat(const wire::HeartbeatRequest& request);

  // Not OK once a disk of this catalog has proved to be newer than it. Every later heartbeat then
  // fails, so that nothing is deleted.
  absl::Status catalog_fault();

 private:
  absl::Status CheckCatalogCovers(const wire::DiskReport& report)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status ApplyReport(const wire::HeartbeatRequest& request, const wire::DiskReport& report,
                           wire::HeartbeatResponse& response) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AddOrders(DiskId disk, wire::HeartbeatResponse& response);

  absl::Mutex& mutex_;
  const Clock& clock_;
  const Catalog& catalog_;
  Collector& collector_;
  DiskRoster& roster_;
  const ConsumerRegistry& consumers_;
  Admission& admission_ ABSL_GUARDED_BY(mutex_);
  JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  BookingTable& bookings_ ABSL_GUARDED_BY(mutex_);
  ObjectPlacer& placer_ ABSL_GUARDED_BY(mutex_);
  absl::Status catalog_fault_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
