#include "mediator/jobs/job_resumer.h"

#include <utility>

#include "common/check.h"
#include "mediator/jobs/state/job_objects.h"
#include "mediator/jobs/state/job_wire.h"

namespace ropewalk {

absl::StatusOr<wire::ResumeResponse> JobResumer::Resume(const wire::ResumeRequest& request) {
  absl::MutexLock lock(&mutex_);
  wire::ResumeResponse response;
  for (const wire::ResumeRequest::Job& job : request.jobs()) {
    const std::optional<wire::Charter> charter = signer_.ReadCharter(job.charter());
    if (!charter) return absl::AbortedError("the job was admitted with another catalog");
    const JobId id{charter->job_id()};
    absl::Status resumed = jobs_.Find(id) != nullptr ? absl::OkStatus() : ResumeOne(*charter);
    if (resumed.ok() && job.seal().job_id() == Raw(id)) resumed = jobs_.SealWrite(job.seal());
    if (resumed.ok()) {
      (*response.mutable_resumed_jobs())[Raw(id)] = signer_.CharterOf(id, *jobs_.Find(id));
    } else if (!absl::IsUnavailable(resumed)) {
      response.add_ended_jobs(Raw(id));
    }
  }
  return response;
}

absl::Status JobResumer::ResumeOne(const wire::Charter& charter) {
  // If this mediator ended the job, or has stopped waiting for its consumer, then the seat may have
  // gone to another job and the objects may have been deleted.
  if (charter.term() == signer_.term() || !consumers_.IsAwaited(charter.job().consumer().id()))
    return absl::AbortedError("its lease ran out");
  ASSIGN_OR_RETURN(const RequestClass request_class, FromWire(charter.job().request_class()));
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(charter.job(), IsWrite(request_class)));
  for (int part = 0; part < charter.objects_size(); ++part) {
    ASSIGN_OR_RETURN((part == 0 ? terms.layout : terms.further_parts.emplace_back()),
                     FromWire(charter.objects(part)));
  }
  terms.weights.assign(charter.weights().begin(), charter.weights().end());
  ASSIGN_OR_RETURN(std::vector<std::string> agents, disks_.Resolve(terms));

  const JobId id{charter.job_id()};
  admission_.Reseat(id, terms, ConsumerFromWire(charter.job().consumer()));
  Job& job = jobs_.Add(id, Job({terms, std::move(agents), HoldColumns(collector_, terms)},
                               charter.job(), charter.bytes_total(), clock_.Now()));
  // Its objects, or their agents, may have moved while it had no mediator.
  job.MarkMoved();
  if (terms.is_recording()) {
    const JobId booking{charter.booking_id()};
    const bool booked = bookings_.BeginRecording(booking, id);
    job.BeginRecording(id, charter.bytes_total(), booked ? std::optional(booking) : std::nullopt);
  }
  return absl::OkStatus();
}

}  // namespace ropewalk
