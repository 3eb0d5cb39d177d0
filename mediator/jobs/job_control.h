// Answers the RPCs with which a client steers a job that it has open.
// Thread-safe: it takes the job lock (see job_services.h).
#pragma once

#include "absl/synchronization/mutex.h"
#include "mediator/catalog/catalog.h"
#include "mediator/jobs/state/disk_resolver.h"
#include "mediator/jobs/state/job_signer.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

// Each method but Close fails as JobTable::FindOpen does if the job is unknown or cancelled.
class JobControl {
 public:
  // `mutex` is the job lock. The references outlive it.
  JobControl(absl::Mutex& mutex, const Clock& clock, const Catalog& catalog, Collector& collector,
             Admission& admission, JobTable& jobs, DiskResolver& disks, const JobSigner& signer)
      : mutex_(mutex),
        clock_(clock),
        catalog_(catalog),
        collector_(collector),
        admission_(admission),
        jobs_(jobs),
        disks_(disks),
        signer_(signer) {}

  // Returns a plan for the job's new demand, as after a seek. The plan may be delayed, but is never
  // refused for want of time. Fails for a sealed job.
  absl::StatusOr<v1::TransferPlan> Replan(const wire::ReplanRequest& request);
  // Moves the job's seat and slots to the disks that its objects are on now, and returns the new
  // layouts, slots and charter. If that fails the job stays where it was.
  absl::StatusOr<wire::FollowResponse> Follow(const wire::FollowRequest& request);
  // Fixes the size of a write and frees its seat. Its object can then be read and published.
  absl::StatusOr<wire::Done> Seal(const wire::SealRequest& request);
  // Ends the job. Succeeds if it has ended already.
  absl::StatusOr<wire::Done> Close(const wire::CloseRequest& request);

 private:
  absl::Mutex& mutex_;
  const Clock& clock_;
  const Catalog& catalog_;
  Collector& collector_;
  Admission& admission_ ABSL_GUARDED_BY(mutex_);
  JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  DiskResolver& disks_ ABSL_GUARDED_BY(mutex_);
  const JobSigner& signer_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
