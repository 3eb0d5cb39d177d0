// Makes and drops bookings, and keeps the catalog's records of them in step with the table.
// Thread-safe: it takes the job lock (see job_services.h). Calls may block on the catalog.
#pragma once

#include <optional>

#include "absl/synchronization/mutex.h"
#include "mediator/catalog/catalog.h"
#include "mediator/jobs/state/booking_table.h"
#include "mediator/jobs/state/job_admitter.h"
#include "mediator/jobs/state/object_placer.h"

namespace ropewalk {

class Bookings {
 public:
  // `mutex` is the job lock. The references outlive it.
  Bookings(absl::Mutex& mutex, const Clock& calendar, Catalog& catalog,
           const ConsumerRegistry& consumers, BookingTable& table, ObjectPlacer& placer,
           JobAdmitter& admitter)
      : mutex_(mutex),
        calendar_(calendar),
        catalog_(catalog),
        consumers_(consumers),
        table_(table),
        placer_(placer),
        admitter_(admitter) {}

  // Reads the bookings from the catalog. Call it once, before any RPC. Each reserves its share as
  // soon as its disks have reported.
  absl::Status Load();

  // Reserves disk time and space for a later recording, or refuses it. The booking is durable by
  // the time that this returns.
  absl::StatusOr<v1::Booking> Book(const wire::BookingRequest& request);
  // Returns a booking whose source a broker should open now, as BookingTable::TakeDue does; but
  // nothing while a new mediator is not yet admitting.
  std::optional<JobId> TakeDue();

  // Removes a booking from the table and from the catalog. A job that is recording it goes on.
  absl::Status Drop(JobId id) ABSL_LOCKS_EXCLUDED(mutex_);
  // Drops the bookings whose time has passed with no recorder, unless a recorder may yet resume.
  void DropMissed();

 private:
  absl::Mutex& mutex_;
  const Clock& calendar_;
  Catalog& catalog_;
  const ConsumerRegistry& consumers_;
  BookingTable& table_ ABSL_GUARDED_BY(mutex_);
  ObjectPlacer& placer_ ABSL_GUARDED_BY(mutex_);
  JobAdmitter& admitter_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
