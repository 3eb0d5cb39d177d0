// How jobs outlive a mediator. A job's client keeps its charter, and shows it to the next.
#include "common/access/signing.h"
#include "mediator/service/job_wire.h"
#include "mediator/service/jobs.h"

namespace ropewalk {

absl::Status Jobs::CheckHasLearnt() const {
  if (!members_.IsLearning()) return absl::OkStatus();
  return absl::UnavailableError("a new mediator is learning what has been promised; try again");
}

std::string Jobs::CharterOf(JobId id) const {
  const Job& job = jobs_.at(id);
  wire::Charter charter;
  charter.set_job_id(Raw(id));
  *charter.mutable_job() = job.message;
  for (size_t part = 0; part < job.terms.parts(); ++part)
    *charter.add_objects() = ToWire(job.terms.Part(part));
  *charter.mutable_weights() = {job.terms.weights.begin(), job.terms.weights.end()};
  charter.set_bytes_total(job.bytes_total);
  charter.set_booking_id(Raw(job.booking));
  charter.set_term(catalog_.term());
  return Sign(catalog_.secret(), charter);
}

absl::StatusOr<wire::ResumeResponse> Jobs::Resume(const wire::ResumeRequest& request) {
  absl::MutexLock lock(&mutex_);
  wire::ResumeResponse response;
  for (const wire::ResumeRequest::Job& job : request.jobs()) {
    wire::Charter charter;
    if (!Verify(catalog_.secret(), job.charter(), charter))
      return absl::AbortedError("the job was admitted with another catalog");
    const JobId id{charter.job_id()};
    absl::Status resumed = jobs_.contains(id) ? absl::OkStatus() : ResumeOne(charter);
    if (resumed.ok() && job.seal().job_id() == charter.job_id()) resumed = SealOne(job.seal());
    if (resumed.ok()) {
      (*response.mutable_resumed_jobs())[Raw(id)] = CharterOf(id);
    } else if (!absl::IsUnavailable(resumed)) {
      response.add_ended_jobs(Raw(id));
    }
  }
  return response;
}

absl::Status Jobs::ResumeOne(const wire::Charter& charter) {
  // Otherwise its seat may have gone to another, and its objects to the collector.
  if (charter.term() == catalog_.term() || !members_.IsAwaited(charter.job().consumer().id()))
    return absl::AbortedError("its lease ran out");
  ASSIGN_OR_RETURN(const RequestClass request_class, FromWire(charter.job().request_class()));
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(charter.job(), IsWrite(request_class)));
  for (int part = 0; part < charter.objects_size(); ++part) {
    ASSIGN_OR_RETURN((part == 0 ? terms.layout : terms.further_parts.emplace_back()),
                     FromWire(charter.objects(part)));
  }
  terms.weights.assign(charter.weights().begin(), charter.weights().end());
  ASSIGN_OR_RETURN(std::vector<std::string> agents, CountOnDisks(terms));

  const JobId id{charter.job_id()};
  admission_.Reseat(id, terms, ConsumerFromWire(charter.job().consumer()));
  Job& job = jobs_[id] = {
      terms, charter.job(),        std::move(agents), HoldsFor(terms), clock_.Now(), clock_.Now(),
      0,     charter.bytes_total()};
  // Its objects, or their agents, may have moved without its hearing.
  job.moved = !IsWrite(request_class);
  if (IsWrite(request_class)) writers_[terms.layout.id] = id;
  if (terms.is_recording()) job.report.emplace().set_job_id(Raw(id));
  if (const auto booking = bookings_.find(JobId{charter.booking_id()});
      booking != bookings_.end()) {
    job.booking = booking->first;
    booking->second.running = id;
    booking->second.record.set_begun(true);
    admission_.Release(booking->first);
  }
  return absl::OkStatus();
}

}  // namespace ropewalk
