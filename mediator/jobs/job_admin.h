// Lists and cancels jobs and bookings for people, and knows which token each belongs to.
// Thread-safe: it takes the job lock (see job_services.h).
#pragma once

#include "absl/synchronization/mutex.h"
#include "mediator/jobs/bookings.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

class JobAdmin {
 public:
  // `mutex` is the job lock. The references outlive it.
  JobAdmin(absl::Mutex& mutex, const Clock& clock, JobTable& jobs,
           const BookingTable& booking_table, Bookings& bookings)
      : mutex_(mutex),
        clock_(clock),
        jobs_(jobs),
        booking_table_(booking_table),
        bookings_(bookings) {}

  // Lists the jobs that are not cancelled, and then the bookings that are not being recorded.
  absl::StatusOr<v1::ListJobsResponse> ListJobs(const v1::ListJobsRequest& request);
  // Cancels a job or a booking; a booking and the job that records it go together. A request that
  // names a token may cancel only that token's. May block on the catalog.
  absl::StatusOr<v1::CancelJobResponse> CancelJob(const wire::CancelRequest& request);
  // Cancels the jobs of a token that has been revoked. Its recordings and bookings go on.
  void CancelJobsOf(uint64_t token);

  // Fails with PERMISSION_DENIED if the job exists and was opened for another token.
  absl::Status CheckOwner(JobId id, uint64_t token);

 private:
  absl::Mutex& mutex_;
  const Clock& clock_;
  JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  const BookingTable& booking_table_ ABSL_GUARDED_BY(mutex_);
  Bookings& bookings_;
};

}  // namespace ropewalk
