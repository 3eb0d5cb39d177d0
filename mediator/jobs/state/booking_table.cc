#include "mediator/jobs/state/booking_table.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/observe/log.h"
#include "common/values.h"
#include "mediator/jobs/state/recording_terms.h"

namespace ropewalk {
namespace {

// A broker opens the source this long before the start, so as to be receiving by then.
constexpr absl::Duration kBookingLead = absl::Seconds(2);
constexpr absl::Duration kOfferAgainAfter = absl::Seconds(2);
// An open-ended booking waits this long for a feed that its client is to bring.
constexpr absl::Duration kFeedPatience = absl::Hours(1);

}  // namespace

void BookingTable::AddUnsaved(const wire::BookingRecord& record, ClientJob terms) {
  bookings_[JobId{record.id()}] = {record, std::move(terms), Booking::Storage::kSaving};
}

void BookingTable::MarkSaved(JobId id) {
  if (const auto booking = bookings_.find(id); booking != bookings_.end())
    booking->second.storage = Booking::Storage::kSaved;
}

absl::Status BookingTable::AddSaved(const wire::BookingRecord& record) {
  ASSIGN_OR_RETURN(ObjectLayout layout, FromWire(record.object()));
  bookings_[JobId{record.id()}] = {record, RecordingJob(record.terms(), std::move(layout))};
  return absl::OkStatus();
}

bool BookingTable::BeginRecording(JobId id, JobId recorder) {
  const auto booking = bookings_.find(id);
  if (booking == bookings_.end()) return false;
  booking->second.recorder = recorder;
  booking->second.record.set_begun(true);
  admission_.Release(id);
  return true;
}

void BookingTable::EndRecording(JobId id) {
  const auto booking = bookings_.find(id);
  if (booking == bookings_.end()) return;
  booking->second.recorder.reset();
  ReserveWaiting();
}

void BookingTable::Remove(JobId id) {
  bookings_.erase(id);
  admission_.Release(id);
}

void BookingTable::ReserveWaiting() {
  for (auto& [id, booking] : bookings_) {
    if (booking.is_waiting() && disks_.Resolve(booking.terms).ok())
      admission_.Rebook(id, booking.terms, ClockTimeOf(booking.record));
  }
}

std::optional<JobId> BookingTable::TakeDue() {
  for (auto& [id, booking] : bookings_) {
    if (!booking.is_waiting() || booking.storage == Booking::Storage::kSaving ||
        booking.record.terms().source().empty() ||
        calendar_.Now() < CalendarTimeOf(booking.record).start - kBookingLead ||
        (booking.offered_at && clock_.Now() < *booking.offered_at + kOfferAgainAfter))
      continue;
    booking.offered_at = clock_.Now();
    return id;
  }
  return std::nullopt;
}

std::vector<JobId> BookingTable::FindMissed() const {
  std::vector<JobId> missed;
  for (const auto& [id, booking] : bookings_) {
    Stretch time = CalendarTimeOf(booking.record);
    if (time.end == absl::InfiniteFuture() && booking.record.terms().source().empty())
      time.end = time.start + kFeedPatience;
    if (!booking.is_waiting() || calendar_.Now() < time.end) continue;
    LogWarning(absl::StrCat("booking ", Raw(id), " for ", Quoted(booking.record.terms().name()),
                            ": its time has passed with no recorder"));
    missed.push_back(id);
  }
  return missed;
}

const Booking* BookingTable::Find(JobId id) const {
  const auto booking = bookings_.find(id);
  return booking == bookings_.end() ? nullptr : &booking->second;
}

Stretch BookingTable::ClockTimeOf(const wire::BookingRecord& record) const {
  const Stretch time = CalendarTimeOf(record);
  const absl::Duration offset = clock_.Now() - calendar_.Now();
  // Bookings that follow one another must not overlap by the jitter between the two readings.
  return {time.start + offset + absl::Milliseconds(100), time.end + offset};
}

}  // namespace ropewalk
