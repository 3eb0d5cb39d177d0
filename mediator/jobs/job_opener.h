// Answers the RPCs that begin a job: it finds or places the job's objects, and has the job
// admitted. Thread-safe: it takes the job lock (see job_services.h). Calls may block on the
// catalog.
#pragma once

#include "absl/synchronization/mutex.h"
#include "mediator/catalog/catalog.h"
#include "mediator/jobs/state/job_admitter.h"
#include "mediator/jobs/state/object_placer.h"

namespace ropewalk {

// Each method fails with UNAVAILABLE while a new mediator is not yet admitting, and with the error
// that NotAdmitted makes if the job is refused.
class JobOpener {
 public:
  // `mutex` is the job lock. The references outlive it.
  JobOpener(absl::Mutex& mutex, const Clock& calendar, Catalog& catalog, Collector& collector,
            const ConsumerRegistry& consumers, JobTable& jobs, BookingTable& bookings,
            ObjectPlacer& placer, JobAdmitter& admitter)
      : mutex_(mutex),
        calendar_(calendar),
        catalog_(catalog),
        collector_(collector),
        consumers_(consumers),
        jobs_(jobs),
        bookings_(bookings),
        placer_(placer),
        admitter_(admitter) {}

  // Opens a read of one object, or of an edit's parts. They are not deleted while the job lasts.
  absl::StatusOr<wire::OpenedJob> OpenRead(const wire::OpenReadRequest& request);
  // Opens a write of a new object, which the catalog lists as loose by the time that this returns.
  absl::StatusOr<wire::OpenedJob> OpenWrite(const wire::OpenWriteRequest& request);
  // Opens a recording into a new loose object: on the request's terms, or on those of the booking
  // that it names, whose seat it then takes.
  absl::StatusOr<wire::OpenedJob> OpenRecording(const wire::OpenRecordingRequest& request);

 private:
  // Returns the job that records the booking `id`, and copies the booking to `record`.
  absl::StatusOr<ClientJob> PlaceBooked(JobId id, wire::BookingRecord& record)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Lists the object in the catalog, so that no block is written before the catalog knows where to
  // look for it. A failure ends the job.
  absl::Status RecordLoose(JobId id, const ObjectLayout& layout) ABSL_LOCKS_EXCLUDED(mutex_);

  absl::Mutex& mutex_;
  const Clock& calendar_;
  Catalog& catalog_;
  Collector& collector_;
  const ConsumerRegistry& consumers_;
  JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  BookingTable& bookings_ ABSL_GUARDED_BY(mutex_);
  ObjectPlacer& placer_ ABSL_GUARDED_BY(mutex_);
  JobAdmitter& admitter_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
