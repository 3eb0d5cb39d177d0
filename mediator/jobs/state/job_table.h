// The jobs that have been admitted and have not ended. It gives back what a job holds when the job
// is sealed or ends. Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "mediator/admission/admission.h"
#include "mediator/clients/consumer_registry.h"
#include "mediator/jobs/state/booking_table.h"
#include "mediator/jobs/state/job.h"
#include "mediator/jobs/state/unreported_writes.h"

namespace ropewalk {

class JobTable {
 public:
  // The arguments outlive the table.
  JobTable(Admission& admission, BookingTable& bookings, UnreportedWrites& unreported,
           const ConsumerRegistry& consumers)
      : admission_(admission),
        bookings_(bookings),
        unreported_(unreported),
        consumers_(consumers) {}

  // Adds a job that admission has seated. References and pointers to jobs are valid until the next
  // Add or End.
  Job& Add(JobId id, Job job);
  // Seals an open write, as Job::SealWrite does, and frees its seat.
  absl::Status SealWrite(const wire::SealRequest& request);
  // Applies a recorder's report, as Job::ApplyReport does, even to a cancelled job, and returns the
  // job. The report that seals the recording frees its seat.
  absl::StatusOr<const Job*> ApplyReport(const wire::RecordingReport& report);
  // Removes the job, if there is one, and frees its seat and its objects. If it was recording a
  // booking that still stands, the booking waits for another recorder.
  void End(JobId id);

  // Returns null if there is no such job.
  Job* Find(JobId id);
  // Returns a job that its client may still use. Fails with CANCELLED if it was cancelled. An
  // unknown job is UNAVAILABLE while it may yet be resumed, and ABORTED after that.
  absl::StatusOr<Job*> FindOpen(JobId id);
  // Returns the job that writes the object, or null.
  const Job* WriterOf(ObjectId object) const;
  // Returns every job that writes, in no particular order.
  std::vector<const Job*> Writers() const;

  // Iteration gives each id and its job, by rising id.
  auto begin() { return jobs_.begin(); }
  auto end() { return jobs_.end(); }
  auto begin() const { return jobs_.begin(); }
  auto end() const { return jobs_.end(); }
  size_t size() const { return jobs_.size(); }

 private:
  absl::Status NoSuchJob() const;

  Admission& admission_;
  BookingTable& bookings_;
  UnreportedWrites& unreported_;
  const ConsumerRegistry& consumers_;
  absl::btree_map<JobId, Job> jobs_;
  absl::flat_hash_map<ObjectId, JobId> writers_;
};

}  // namespace ropewalk
