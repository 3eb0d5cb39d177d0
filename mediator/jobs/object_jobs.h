// What titles, recordings and repair need to know of the jobs that use an object, and to tell them.
// Thread-safe: it takes the job lock (see job_services.h).
#pragma once

#include <optional>

#include "absl/synchronization/mutex.h"
#include "mediator/jobs/bookings.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

class ObjectJobs {
 public:
  // `mutex` is the job lock. The references outlive it.
  ObjectJobs(absl::Mutex& mutex, const ConsumerRegistry& consumers, JobTable& jobs,
             Bookings& bookings)
      : mutex_(mutex), consumers_(consumers), jobs_(jobs), bookings_(bookings) {}

  // Whether jobs of an earlier mediator may yet be resumed. While they may, an object that seems to
  // have no job may have one.
  bool MayYetResume() const { return consumers_.IsAwaitingAny(); }

  // Returns the object's layout if it may be published: a write that is still open and not
  // cancelled has sealed it, or a job is recording into it.
  std::optional<ObjectLayout> FindWritten(ObjectId object);
  // Returns the last report of the object's recorder, until that job ends.
  std::optional<wire::RecordingReport> FindRecording(ObjectId object);

  // Keeps a recorder's report, and returns the layout that it was given. The report that seals the
  // recording frees its seat and drops its booking, which may block on the catalog.
  absl::StatusOr<ObjectLayout> ApplyRecordingReport(const wire::RecordingReport& report);
  // Asks the object's readers, at their next renewal, to follow it to its new layout.
  void MarkMoved(ObjectId object);

 private:
  absl::Mutex& mutex_;
  const ConsumerRegistry& consumers_;
  JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  Bookings& bookings_;
};

}  // namespace ropewalk
