#include "mediator/jobs/job_opener.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/observe/log.h"
#include "common/values.h"
#include "mediator/jobs/state/job_objects.h"
#include "mediator/jobs/state/job_wire.h"
#include "mediator/jobs/state/recording_terms.h"

namespace ropewalk {
namespace {

// An open-ended write is planned this far at first; its client asks for more as it goes.
constexpr uint64_t kFirstHorizonStripes = 16;

// Gives `terms` the ids of an edit's objects, and the fraction of the edit that lies in each.
void WeighParts(const google::protobuf::RepeatedPtrField<wire::PartRecord>& parts,
                ClientJob& terms) {
  double whole = 0;
  terms.weights.clear();
  for (const wire::PartRecord& part : parts) {
    (terms.weights.empty() ? terms.layout : terms.further_parts.emplace_back()).id =
        ObjectId{part.object_id()};
    whole += terms.weights.emplace_back(static_cast<double>(part.used_bytes()) + 1);
  }
  for (double& weight : terms.weights) weight /= whole;
}

}  // namespace

absl::StatusOr<wire::OpenedJob> JobOpener::OpenRead(const wire::OpenReadRequest& request) {
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(request.job(), /*write=*/false));
  RETURN_IF_ERROR(consumers_.CheckAdmissionOpen());
  if (static_cast<size_t>(request.parts_size()) > kMostParts)
    return absl::InvalidArgumentError("the job spans too many objects");
  terms.layout.id = ObjectId{request.object_id()};
  if (!request.parts().empty()) WeighParts(request.parts(), terms);
  // The objects are held before they are found, so that a removal in between cannot delete them.
  std::vector<Collector::Hold> holds;
  holds.reserve(terms.parts());
  for (size_t part = 0; part < terms.parts(); ++part)
    holds.push_back(collector_.HoldOn(terms.Part(part).id));
  ASSIGN_OR_RETURN(const JobId id, catalog_.job_ids().Next());
  absl::MutexLock lock(&mutex_);
  RETURN_IF_ERROR(FindLayouts(catalog_, jobs_, terms));
  ASSIGN_OR_RETURN(terms.demand, DemandFromWire(request.job().demand(), terms));
  return admitter_.Admit(id, std::move(terms), request.job(),
                         request.dry_run() ? JobAdmitter::Mode::kDryRun : JobAdmitter::Mode::kAdmit,
                         JobId{request.replaced_job_id()});
}

absl::StatusOr<wire::OpenedJob> JobOpener::OpenWrite(const wire::OpenWriteRequest& request) {
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(request.job(), /*write=*/true));
  RETURN_IF_ERROR(consumers_.CheckAdmissionOpen());
  const std::string& name = request.job().title();
  RETURN_IF_ERROR(request.name_must_be_free() ? catalog_.CheckNameIsFree(name)
                                              : CheckTitleName(name));
  ASSIGN_OR_RETURN(const JobId id, catalog_.job_ids().Next());
  PlacementRequest placement{.id = ObjectId{RandomId()}, .keep_together = request.keep_together()};
  if (request.has_size_bytes()) placement.size_bytes = request.size_bytes();
  const Collector::Hold hold = collector_.HoldOn(placement.id);

  absl::ReleasableMutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(terms.layout, placer_.PlaceWrite(placement));
  const ObjectLayout layout = terms.layout;
  if (HasDeadline(terms.request_class)) {
    const uint64_t planned =
        placement.size_bytes.value_or(kFirstHorizonStripes * layout.stripe_bytes());
    terms.demand = Demand::AtRate(0, planned, terms.rate);
    RETURN_IF_ERROR(
        SecondsFromWire(absl::ToDoubleSeconds(terms.demand.duration()), "the length of a job")
            .status());
  }
  ASSIGN_OR_RETURN(wire::OpenedJob opened,
                   admitter_.Admit(id, std::move(terms), request.job(), JobAdmitter::Mode::kAdmit));
  lock.Release();

  RETURN_IF_ERROR(RecordLoose(id, layout));
  return opened;
}

absl::StatusOr<wire::OpenedJob> JobOpener::OpenRecording(
    const wire::OpenRecordingRequest& request) {
  std::optional<JobId> booked;
  if (request.booking_id() != 0) booked = JobId{request.booking_id()};
  wire::BookingRecord record;
  record.set_token_id(request.job().token_id());
  RETURN_IF_ERROR(consumers_.CheckAdmissionOpen());
  if (!booked) {
    *record.mutable_terms() = request.terms();
    RETURN_IF_ERROR(CheckRecordingTerms(request.terms()));
    if (!request.terms().overwrite())
      RETURN_IF_ERROR(catalog_.CheckNameIsFree(request.terms().name()));
  }
  ASSIGN_OR_RETURN(const JobId id, catalog_.job_ids().Next());
  const ObjectId object{RandomId()};
  const Collector::Hold hold = collector_.HoldOn(object);

  absl::ReleasableMutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(ClientJob terms,
                   booked ? PlaceBooked(*booked, record) : placer_.PlaceRecording(record.terms()));
  terms.layout.id = object;
  terms.processor = ProcessorClaimFromWire(request.job().processor());
  const ObjectLayout layout = terms.layout;
  wire::ClientJob message = request.job();
  message.set_title(record.terms().name());
  message.set_token_id(record.token_id());
  message.set_request_class(ToWire(terms.request_class));
  message.set_bytes_per_second(terms.rate.bytes_per_second());
  ASSIGN_OR_RETURN(wire::OpenedJob opened, admitter_.Admit(id, std::move(terms), message,
                                                           booked ? JobAdmitter::Mode::kBooked
                                                                  : JobAdmitter::Mode::kAdmit));
  Job& job = *jobs_.Find(id);
  job.BeginRecording(id, PlannedBytes(record.terms()), booked);
  if (booked) bookings_.BeginRecording(*booked, id);
  admitter_.Describe(id, job, opened);
  *opened.mutable_booking() = record;
  opened.set_booking_wait_seconds(
      absl::ToDoubleSeconds(CalendarTimeOf(record).start - calendar_.Now()));
  lock.Release();

  // A later run of the booking must not overwrite the title that this one makes.
  if (booked && !record.begun() && record.terms().overwrite()) {
    record.set_begun(true);
    if (const absl::Status saved = catalog_.booking_records().Save(record.id(), record);
        !saved.ok())
      LogWarning(saved.message());
  }
  RETURN_IF_ERROR(RecordLoose(id, layout));
  return opened;
}

absl::StatusOr<ClientJob> JobOpener::PlaceBooked(JobId id, wire::BookingRecord& record) {
  const Booking* booking = bookings_.Find(id);
  if (booking == nullptr) return absl::NotFoundError(absl::StrCat("there is no booking ", Raw(id)));
  if (!booking->is_waiting())
    return absl::AlreadyExistsError("the booking is being recorded already");
  record = booking->record;
  return placer_.PlaceBooked(*booking);
}

absl::Status JobOpener::RecordLoose(JobId id, const ObjectLayout& layout) {
  collector_.AddLoose({layout});
  absl::Status recorded = catalog_.AddLoose(layout);
  absl::MutexLock lock(&mutex_);
  if (!recorded.ok()) jobs_.End(id);
  return recorded;
}

}  // namespace ropewalk
