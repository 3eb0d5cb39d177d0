#include "mediator/jobs/bookings.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/observe/log.h"
#include "mediator/jobs/state/recording_terms.h"

namespace ropewalk {
namespace {

constexpr size_t kMostBookings = 2000;

}  // namespace

absl::Status Bookings::Load() {
  ASSIGN_OR_RETURN(const std::vector<wire::BookingRecord> records,
                   catalog_.booking_records().List());
  absl::MutexLock lock(&mutex_);
  for (const wire::BookingRecord& record : records) RETURN_IF_ERROR(table_.AddSaved(record));
  return absl::OkStatus();
}

absl::StatusOr<v1::Booking> Bookings::Book(const wire::BookingRequest& request) {
  RETURN_IF_ERROR(CheckRecordingTerms(request.terms()));
  RETURN_IF_ERROR(consumers_.CheckAdmissionOpen());
  wire::BookingRecord record;
  record.set_token_id(request.token_id());
  *record.mutable_terms() = request.terms();
  record.set_start_unix_seconds(request.start_unix_seconds());
  const double wait =
      request.start_unix_seconds() - absl::ToDoubleSeconds(calendar_.Now() - absl::UnixEpoch());
  if (wait < -60 || CalendarTimeOf(record).end < calendar_.Now())
    return absl::InvalidArgumentError("the start of the booking has passed");
  RETURN_IF_ERROR(SecondsFromWire(std::abs(wait), "the time until the start").status());
  if (!request.terms().overwrite())
    RETURN_IF_ERROR(catalog_.CheckNameIsFree(request.terms().name()));
  ASSIGN_OR_RETURN(const JobId id, catalog_.job_ids().Next());
  record.set_id(Raw(id));

  absl::ReleasableMutexLock lock(&mutex_);
  if (table_.all().size() >= kMostBookings)
    return absl::ResourceExhaustedError(
        absl::StrCat("there are ", kMostBookings, " bookings already"));
  ASSIGN_OR_RETURN(ClientJob terms, placer_.PlaceRecording(request.terms()));
  RETURN_IF_ERROR(admitter_.AdmitBooking(record, terms, table_.ClockTimeOf(record)));
  terms.layout.lacking.clear();
  *record.mutable_object() = ToWire(terms.layout);
  table_.AddUnsaved(record, std::move(terms));
  lock.Release();

  if (absl::Status saved = catalog_.booking_records().Save(Raw(id), record); !saved.ok()) {
    Drop(id).IgnoreError();
    return saved;
  }
  absl::MutexLock relock(&mutex_);
  table_.MarkSaved(id);
  v1::Booking booking;
  booking.set_id(Raw(id));
  return booking;
}

std::optional<JobId> Bookings::TakeDue() {
  if (!consumers_.IsAdmissionOpen()) return std::nullopt;
  absl::MutexLock lock(&mutex_);
  return table_.TakeDue();
}

absl::Status Bookings::Drop(JobId id) {
  {
    absl::MutexLock lock(&mutex_);
    table_.Remove(id);
  }
  return catalog_.booking_records().Erase(Raw(id));
}

void Bookings::DropMissed() {
  if (consumers_.IsAwaitingAny()) return;
  absl::ReleasableMutexLock lock(&mutex_);
  const std::vector<JobId> missed = table_.FindMissed();
  lock.Release();
  for (const JobId id : missed) {
    if (const absl::Status dropped = Drop(id); !dropped.ok()) LogWarning(dropped.message());
  }
}

}  // namespace ropewalk
