// Recordings and bookings as jobs: their seats, and the space that is held for them.

#include "absl/strings/str_cat.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/values.h"
#include "mediator/service/job_wire.h"
#include "mediator/service/jobs.h"

namespace ropewalk {
namespace {

constexpr size_t kMostBookings = 2000;
// A broker opens the source this long before the start, so as to be receiving by then.
constexpr absl::Duration kBookingLead = absl::Seconds(2);
constexpr absl::Duration kOfferAgainAfter = absl::Seconds(2);
// An open-ended booking waits this long for a feed that its client is to bring.
constexpr absl::Duration kFeedPatience = absl::Hours(1);
// Held on each disk, so that a recording that fills them can still be given its index.
constexpr uint64_t kIndexRoomBytes = 512 * kKiB;
constexpr double kIndexRoomBytesPerSecond = 1024;

absl::Status CheckTerms(const v1::RecordingTerms& terms) {
  RETURN_IF_ERROR(CheckTitleName(terms.name()));
  RETURN_IF_ERROR(SecondsFromWire(terms.duration_seconds(), "the duration").status());
  ASSIGN_OR_RETURN(const ByteRate rate, RateFromWire(terms.bits_per_second()));
  if (rate.is_zero()) return absl::InvalidArgumentError("a recording needs a rate");
  if (rate.bytes_per_second() * terms.duration_seconds() >= kLargestObjectBytes)
    return absl::InvalidArgumentError("the recording would be larger than a title can be");
  return terms.source().empty() ? absl::OkStatus() : CheckFeedUrl(terms.source());
}

ClientJob RecordingJob(const v1::RecordingTerms& terms, ObjectLayout layout) {
  layout.size_bytes = 0;
  layout.appended = layout.growing = true;
  return {std::move(layout), terms.lossy() ? RequestClass::kWdl : RequestClass::kWdn,
          ByteRate::BitsPerSecond(terms.bits_per_second())};
}

// Zero if it is open-ended.
uint64_t PlannedBytes(const v1::RecordingTerms& terms) {
  return static_cast<uint64_t>(terms.bits_per_second() / 8 * terms.duration_seconds());
}

// By the calendar.
Stretch TimeOf(const wire::BookingRecord& booking) {
  const absl::Time start = absl::UnixEpoch() + absl::Seconds(booking.start_unix_seconds());
  const double duration = booking.terms().duration_seconds();
  return {start, duration > 0 ? start + absl::Seconds(duration) : absl::InfiniteFuture()};
}

Stretch OnClock(Stretch time, const Clock& clock) {
  const absl::Duration offset = clock.Now() - absl::Now();
  // Bookings that follow one another must not overlap by the jitter between the two readings.
  return {time.start + offset + absl::Milliseconds(100), time.end + offset};
}

}  // namespace

absl::StatusOr<ClientJob> Jobs::PlaceRecording(const v1::RecordingTerms& terms) {
  PlacementRequest placement{.recording = true, .turn = titles_placed_++};
  if (PlannedBytes(terms) > 0) placement.size_bytes = PlannedBytes(terms);
  ASSIGN_OR_RETURN(ObjectLayout layout, Place(placement));
  return RecordingJob(terms, std::move(layout));
}

absl::StatusOr<wire::OpenedJob> Jobs::OpenRecording(const wire::OpenRecordingRequest& request) {
  const JobId booked{request.booking_id()};
  wire::BookingRecord record;
  record.set_token_id(request.job().token_id());
  RETURN_IF_ERROR(CheckHasLearnt());
  if (booked == JobId{}) {
    *record.mutable_terms() = request.terms();
    RETURN_IF_ERROR(CheckTerms(request.terms()));
    if (!request.terms().overwrite())
      RETURN_IF_ERROR(catalog_.CheckNameIsFree(request.terms().name()));
  }
  ASSIGN_OR_RETURN(const JobId id, catalog_.NextJobId());
  const ObjectId object{RandomId()};
  const Collector::Hold hold = collector_.HoldOn(object);

  absl::ReleasableMutexLock lock(&mutex_);
  ClientJob terms;
  const auto booking = bookings_.find(booked);
  if (booked == JobId{}) {
    ASSIGN_OR_RETURN(terms, PlaceRecording(record.terms()));
  } else {
    if (booking == bookings_.end())
      return absl::NotFoundError(absl::StrCat("there is no booking ", Raw(booked)));
    if (booking->second.running != JobId{})
      return absl::AlreadyExistsError("the booking is being recorded already");
    if (roster_.IsGathering(clock_.Now()))
      return absl::UnavailableError("the disks are still joining");
    record = booking->second.record;
    terms = booking->second.terms;
    // Where a disk has left since, others must do.
    const auto gone = [&](DiskId disk) {
      const DiskView view = roster_.Find(disk, clock_.Now()).value_or(DiskView());
      return view.down() || !view.staying();
    };
    if (std::ranges::any_of(terms.layout.disks, gone)) {
      v1::RecordingTerms unsized = record.terms();
      unsized.clear_duration_seconds();
      ASSIGN_OR_RETURN(terms, PlaceRecording(unsized));
    }
  }
  terms.layout.id = object;
  const ObjectLayout layout = terms.layout;
  wire::ClientJob message = request.job();
  message.set_title(record.terms().name());
  message.set_token_id(record.token_id());
  message.set_request_class(ToWire(terms.request_class));
  message.set_bytes_per_second(terms.rate.bytes_per_second());
  ASSIGN_OR_RETURN(
      wire::OpenedJob opened,
      Admit(id, std::move(terms), message, booked == JobId{} ? Asking::kAdmit : Asking::kBooked));
  writers_[object] = id;
  Job& job = jobs_.at(id);
  job.report.emplace().set_job_id(Raw(id));
  job.bytes_total = PlannedBytes(record.terms());
  job.booking = booked;
  if (booked != JobId{}) {
    booking->second.running = id;
    booking->second.record.set_begun(true);
    admission_.Release(booked);
  }
  *opened.mutable_set_aside() = SetAside(clock_.Now());
  *opened.mutable_booking() = record;
  opened.set_booking_wait_seconds(absl::ToDoubleSeconds(TimeOf(record).start - absl::Now()));
  opened.set_charter(CharterOf(id));
  lock.Release();
  if (booked != JobId{} && !record.begun() && record.terms().overwrite()) {
    record.set_begun(true);
    if (const absl::Status saved = catalog_.SaveBooking(record); !saved.ok())
      LogWarning(saved.message());
  }
  RETURN_IF_ERROR(RecordLoose(id, layout));
  return opened;
}

std::optional<wire::RecordingReport> Jobs::FindRecording(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  const auto writer = writers_.find(object);
  return writer == writers_.end() ? std::nullopt : jobs_.at(writer->second).report;
}

absl::StatusOr<ObjectLayout> Jobs::HearRecording(const wire::RecordingReport& report) {
  absl::ReleasableMutexLock lock(&mutex_);
  const JobId id{report.job_id()};
  const auto found = jobs_.find(id);
  if (found == jobs_.end()) return NoSuchJob();
  Job& job = found->second;
  if (!job.report || (job.sealed && !report.has_sealed_bytes()))
    return absl::FailedPreconditionError("the job is not recording");
  job.report = report;
  ObjectLayout layout = job.terms.layout;
  if (!report.has_sealed_bytes()) return layout;
  job.sealed = true;
  admission_.Release(id);
  const JobId booking = job.booking;
  lock.Release();
  if (booking != JobId{}) RETURN_IF_ERROR(DropBooking(booking));
  return layout;
}

absl::StatusOr<v1::Booking> Jobs::Book(const wire::BookingRequest& request) {
  RETURN_IF_ERROR(CheckTerms(request.terms()));
  RETURN_IF_ERROR(CheckHasLearnt());
  wire::BookingRecord record;
  record.set_token_id(request.token_id());
  *record.mutable_terms() = request.terms();
  record.set_start_unix_seconds(request.start_unix_seconds());
  const double wait =
      request.start_unix_seconds() - absl::ToDoubleSeconds(absl::Now() - absl::UnixEpoch());
  if (wait < -60 || TimeOf(record).end < absl::Now())
    return absl::InvalidArgumentError("the start of the booking has passed");
  RETURN_IF_ERROR(SecondsFromWire(std::abs(wait), "the time until the start").status());
  if (!request.terms().overwrite())
    RETURN_IF_ERROR(catalog_.CheckNameIsFree(request.terms().name()));
  ASSIGN_OR_RETURN(const JobId id, catalog_.NextJobId());
  record.set_id(Raw(id));

  absl::ReleasableMutexLock lock(&mutex_);
  if (bookings_.size() >= kMostBookings)
    return absl::ResourceExhaustedError(
        absl::StrCat("there are ", kMostBookings, " bookings already"));
  ASSIGN_OR_RETURN(ClientJob terms, PlaceRecording(request.terms()));
  RETURN_IF_ERROR(CountOnDisks(terms).status());
  std::optional<Refusal> refusal = OverTokensLimit(record.token_id(), terms.rate);
  if (!refusal) refusal = admission_.Book(id, terms, OnClock(TimeOf(record), clock_));
  Count(record.terms().name(), terms.rate, refusal);
  if (refusal) return NotAdmitted(refusal->reason, RefusalToWire(*refusal));
  terms.layout.lacking.clear();
  *record.mutable_object() = ToWire(terms.layout);
  // Not offered to a broker before it is saved.
  bookings_[id] = {
      .record = record, .terms = std::move(terms), .offered_at = absl::InfiniteFuture()};
  lock.Release();

  if (absl::Status saved = catalog_.SaveBooking(record); !saved.ok()) {
    DropBooking(id).IgnoreError();
    return saved;
  }
  absl::MutexLock saved(&mutex_);
  if (bookings_.contains(id)) bookings_[id].offered_at = absl::InfinitePast();
  v1::Booking booking;
  booking.set_id(Raw(id));
  return booking;
}

absl::Status Jobs::LoadBookings() {
  ASSIGN_OR_RETURN(const std::vector<wire::BookingRecord> records, catalog_.ListBookings());
  absl::MutexLock lock(&mutex_);
  for (const wire::BookingRecord& record : records) {
    ASSIGN_OR_RETURN(ObjectLayout layout, FromWire(record.object()));
    bookings_[JobId{record.id()}] = {record, RecordingJob(record.terms(), std::move(layout))};
  }
  return absl::OkStatus();
}

void Jobs::HoldBookings() {
  for (auto& [id, booking] : bookings_) {
    if (booking.running == JobId{} && CountOnDisks(booking.terms).ok())
      admission_.Rebook(id, booking.terms, OnClock(TimeOf(booking.record), clock_));
  }
}

std::optional<JobId> Jobs::TakeDueBooking() {
  if (members_.IsLearning()) return std::nullopt;
  absl::MutexLock lock(&mutex_);
  for (auto& [id, booking] : bookings_) {
    if (booking.running != JobId{} || booking.record.terms().source().empty() ||
        absl::Now() < TimeOf(booking.record).start - kBookingLead ||
        clock_.Now() < booking.offered_at + kOfferAgainAfter)
      continue;
    booking.offered_at = clock_.Now();
    return id;
  }
  return std::nullopt;
}

absl::Status Jobs::DropBooking(JobId id) {
  {
    absl::MutexLock lock(&mutex_);
    bookings_.erase(id);
    admission_.Release(id);
  }
  return catalog_.ForgetBooking(id);
}

void Jobs::DropPastBookings() {
  if (members_.IsAwaiting()) return;
  std::vector<JobId> past;
  {
    absl::MutexLock lock(&mutex_);
    for (const auto& [id, booking] : bookings_) {
      Stretch time = TimeOf(booking.record);
      if (time.end == absl::InfiniteFuture() && booking.record.terms().source().empty())
        time.end = time.start + kFeedPatience;
      if (booking.running != JobId{} || absl::Now() < time.end) continue;
      LogWarning(absl::StrCat("booking ", Raw(id), " for ", Quoted(booking.record.terms().name()),
                              ": its time has passed with no recorder"));
      past.push_back(id);
    }
  }
  for (const JobId id : past) {
    if (const absl::Status dropped = DropBooking(id); !dropped.ok()) LogWarning(dropped.message());
  }
}

std::map<DiskId, uint64_t> Jobs::HeldSpace() const {
  std::map<DiskId, uint64_t> held;
  const auto hold = [&](const ObjectLayout& layout, uint64_t bytes, double seconds) {
    const auto index_room =
        kIndexRoomBytes + static_cast<uint64_t>(seconds * kIndexRoomBytesPerSecond);
    for (const DiskId disk : layout.disks)
      held[disk] +=
          RoundUp(StoredBytes(bytes / layout.redundancy.data), kStoredBlockBytes) + index_room;
  };
  for (const auto& [id, booking] : bookings_) {
    const v1::RecordingTerms& terms = booking.record.terms();
    if (booking.running == JobId{})
      hold(booking.terms.layout, PlannedBytes(terms), terms.duration_seconds());
  }
  for (const auto& [object, id] : writers_) {
    const Job& job = jobs_.at(id);
    if (!job.report || job.sealed) continue;
    const uint64_t begun = RoundUp(job.bytes_done, job.terms.layout.stripe_bytes());
    hold(job.terms.layout, job.bytes_total - std::min(job.bytes_total, begun),
         job.report->media().duration_seconds());
  }
  return held;
}

}  // namespace ropewalk
