// Renews the leases of jobs, and ends the jobs whose clients have fallen silent.
// Thread-safe: it takes the job lock (see job_services.h).
#pragma once

#include "absl/synchronization/mutex.h"
#include "common/observe/metrics.h"
#include "mediator/jobs/state/job_table.h"
#include "mediator/jobs/state/space_ledger.h"

namespace ropewalk {

class JobLeases {
 public:
  // `expired` counts the leases that run out. `mutex` is the job lock. The references outlive it.
  JobLeases(absl::Mutex& mutex, const Clock& clock, const DiskRoster& roster,
            ConsumerRegistry& consumers, const Admission& admission, JobTable& jobs,
            const SpaceLedger& space, prometheus::Counter& expired)
      : mutex_(mutex),
        clock_(clock),
        roster_(roster),
        consumers_(consumers),
        admission_(admission),
        jobs_(jobs),
        space_(space),
        expired_(expired) {}

  // Renews the jobs that a consumer lists, and tells it which are unknown, cancelled or moved. A
  // cancelled job is not renewed, unless it is a recording: that is told to stop, and lasts while
  // it seals. If the consumer is leaving, all its jobs forfeit their leases.
  absl::StatusOr<wire::RenewResponse> Renew(const wire::RenewRequest& request);

  // Ends the jobs whose leases have run out, except those of a silent consumer that the catalog has
  // not forgotten yet.
  void EndExpired();

 private:
  absl::Mutex& mutex_;
  const Clock& clock_;
  const DiskRoster& roster_;
  ConsumerRegistry& consumers_;
  const Admission& admission_ ABSL_GUARDED_BY(mutex_);
  JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  const SpaceLedger& space_ ABSL_GUARDED_BY(mutex_);
  prometheus::Counter& expired_;
};

}  // namespace ropewalk
