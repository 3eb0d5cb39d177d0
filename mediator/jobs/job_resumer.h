// Lets jobs outlive a mediator. A job's client keeps the job's signed charter, and shows it to the
// next mediator, which seats the job again without asking admission. Thread-safe: it takes the job
// lock (see job_services.h).
#pragma once

#include "absl/synchronization/mutex.h"
#include "mediator/jobs/state/disk_resolver.h"
#include "mediator/jobs/state/job_signer.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

class JobResumer {
 public:
  // `mutex` is the job lock. The references outlive it.
  JobResumer(absl::Mutex& mutex, const Clock& clock, Collector& collector,
             const ConsumerRegistry& consumers, Admission& admission, JobTable& jobs,
             BookingTable& bookings, DiskResolver& disks, const JobSigner& signer)
      : mutex_(mutex),
        clock_(clock),
        collector_(collector),
        consumers_(consumers),
        admission_(admission),
        jobs_(jobs),
        bookings_(bookings),
        disks_(disks),
        signer_(signer) {}

  // Resumes each job, sealing it again if it was sealed. The answer has a new charter for each job
  // that is now open, and lists those that have ended. A job whose disks are down is in neither
  // list, and may be tried again. Fails with ABORTED at a charter of another catalog.
  absl::StatusOr<wire::ResumeResponse> Resume(const wire::ResumeRequest& request);

 private:
  absl::Status ResumeOne(const wire::Charter& charter) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  absl::Mutex& mutex_;
  const Clock& clock_;
  Collector& collector_;
  const ConsumerRegistry& consumers_;
  Admission& admission_ ABSL_GUARDED_BY(mutex_);
  JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  BookingTable& bookings_ ABSL_GUARDED_BY(mutex_);
  DiskResolver& disks_ ABSL_GUARDED_BY(mutex_);
  const JobSigner& signer_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
