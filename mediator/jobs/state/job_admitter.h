// Admits or refuses a job whose objects are known. It checks the job's disks, its token's limit and
// then admission, and enters an admitted job in the table. Not thread-safe: the caller holds the
// job lock (see job_services.h).
#pragma once

#include "common/clock.h"
#include "mediator/jobs/state/admission_log.h"
#include "mediator/jobs/state/disk_resolver.h"
#include "mediator/jobs/state/job_signer.h"
#include "mediator/jobs/state/job_table.h"
#include "mediator/jobs/state/space_ledger.h"
#include "mediator/jobs/state/token_limits.h"

namespace ropewalk {

class JobAdmitter {
 public:
  enum class Mode {
    kAdmit,
    kDryRun,  // Answers with the plan, or the refusal, and keeps nothing.
    kBooked,  // Gives a seat without asking, because a booking has held it.
  };

  // The arguments outlive the admitter.
  JobAdmitter(const Clock& clock, Admission& admission, JobTable& jobs, DiskResolver& disks,
              const TokenLimits& limits, const SpaceLedger& space, Collector& collector,
              JobSigner& signer, AdmissionLog& log)
      : clock_(clock),
        admission_(admission),
        jobs_(jobs),
        disks_(disks),
        limits_(limits),
        space_(space),
        collector_(collector),
        signer_(signer),
        log_(log) {}

  // Returns the answer for the job's client. Except in a dry run, a refusal is the error that
  // NotAdmitted makes, and leaves nothing held. If `replaced` is a reserved job of the same token,
  // object and class, at about the same rate, the new job takes over its seat and it ends.
  absl::StatusOr<wire::OpenedJob> Admit(JobId id, ClientJob terms, const wire::ClientJob& message,
                                        Mode mode, JobId replaced = {});
  // Sets the charter and the set-aside disks and space in `opened`. Admit does this; do it again
  // after changing the job.
  void Describe(JobId id, const Job& job, wire::OpenedJob& opened) const;

  // Reserves the share of a new booking for `time`, or fails as Admit does. The caller enters the
  // booking in the table.
  absl::Status AdmitBooking(const wire::BookingRecord& record, ClientJob& terms, Stretch time);

 private:
  Verdict Decide(JobId id, const ClientJob& terms, const wire::ClientJob& message, Mode mode,
                 JobId replaced);

  const Clock& clock_;
  Admission& admission_;
  JobTable& jobs_;
  DiskResolver& disks_;
  const TokenLimits& limits_;
  const SpaceLedger& space_;
  Collector& collector_;
  JobSigner& signer_;
  AdmissionLog& log_;
};

}  // namespace ropewalk
