// The recordings that are booked for a later time. A booking holds a share of its disks whenever no
// job is recording it. Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "common/clock.h"
#include "mediator/admission/admission.h"
#include "mediator/jobs/state/disk_resolver.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

struct Booking {
  // No broker is offered a booking before the catalog has it.
  enum class Storage { kSaving, kSaved };

  wire::BookingRecord record;
  ClientJob terms;
  Storage storage = Storage::kSaved;
  std::optional<JobId> recorder;         // The job that is recording it now.
  std::optional<absl::Time> offered_at;  // When a broker was last asked to open its source.

  bool is_waiting() const { return !recorder; }
};

class BookingTable {
 public:
  // `clock` is admission's, and `calendar` tells the date. The arguments outlive the table.
  BookingTable(const Clock& clock, const Clock& calendar, Admission& admission, DiskResolver& disks)
      : clock_(clock), calendar_(calendar), admission_(admission), disks_(disks) {}

  // Adds a booking that admission has just accepted, and that is about to be saved.
  void AddUnsaved(const wire::BookingRecord& record, ClientJob terms);
  // Lets the booking be offered to brokers, if it still stands.
  void MarkSaved(JobId id);
  // Adds a booking from the catalog. It holds nothing until ReserveWaiting.
  absl::Status AddSaved(const wire::BookingRecord& record);
  // Hands the booking over to the job `recorder`, which has its own seat. Returns false, and does
  // nothing, if there is no such booking.
  bool BeginRecording(JobId id, JobId recorder);
  // Makes the booking wait for another recorder, if it still stands.
  void EndRecording(JobId id);
  // Removes the booking and frees its share of the disks. The catalog is not changed.
  void Remove(JobId id);

  // Reserves, whatever else is held, the share of each waiting booking that has enough disks up.
  void ReserveWaiting();
  // Returns a waiting booking whose source a broker should open now. The same one is not returned
  // again for two seconds.
  std::optional<JobId> TakeDue();
  // Returns the waiting bookings whose time has passed, and logs each.
  std::vector<JobId> FindMissed() const;

  // Returns null if there is no such booking. The pointer is valid until the booking is removed.
  const Booking* Find(JobId id) const;
  const std::map<JobId, Booking>& all() const { return bookings_; }
  // Returns when the booking starts and ends, by admission's clock.
  Stretch ClockTimeOf(const wire::BookingRecord& record) const;

 private:
  const Clock& clock_;
  const Clock& calendar_;
  Admission& admission_;
  DiskResolver& disks_;
  std::map<JobId, Booking> bookings_;
};

}  // namespace ropewalk
