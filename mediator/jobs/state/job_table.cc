#include "mediator/jobs/state/job_table.h"

#include <utility>

#include "common/check.h"

namespace ropewalk {

Job& JobTable::Add(JobId id, Job job) {
  if (IsWrite(job.terms().request_class)) writers_[job.terms().layout.id] = id;
  return jobs_.emplace(id, std::move(job)).first->second;
}

absl::Status JobTable::SealWrite(const wire::SealRequest& request) {
  const JobId id{request.job_id()};
  ASSIGN_OR_RETURN(Job * job, FindOpen(id));
  const bool repeated = job->is_sealed();
  RETURN_IF_ERROR(job->SealWrite(request));
  if (repeated) return absl::OkStatus();
  unreported_.Add(job->terms().layout);
  admission_.Release(id);
  return absl::OkStatus();
}

absl::StatusOr<const Job*> JobTable::ApplyReport(const wire::RecordingReport& report) {
  const JobId id{report.job_id()};
  Job* job = Find(id);
  if (job == nullptr) return NoSuchJob();
  RETURN_IF_ERROR(job->ApplyReport(report));
  if (job->is_sealed()) admission_.Release(id);
  return job;
}

void JobTable::End(JobId id) {
  const Job* job = Find(id);
  if (job == nullptr) return;
  if (IsWrite(job->terms().request_class)) writers_.erase(job->terms().layout.id);
  admission_.Release(id);
  const std::optional<JobId> booking = job->booking();
  jobs_.erase(id);
  if (booking) bookings_.EndRecording(*booking);
}

Job* JobTable::Find(JobId id) {
  const auto job = jobs_.find(id);
  return job == jobs_.end() ? nullptr : &job->second;
}

absl::StatusOr<Job*> JobTable::FindOpen(JobId id) {
  Job* job = Find(id);
  if (job == nullptr) return NoSuchJob();
  if (job->is_cancelled())
    return absl::CancelledError("the job was cancelled, or its token revoked");
  return job;
}

const Job* JobTable::WriterOf(ObjectId object) const {
  const auto writer = writers_.find(object);
  return writer == writers_.end() ? nullptr : &jobs_.at(writer->second);
}

std::vector<const Job*> JobTable::Writers() const {
  std::vector<const Job*> writers;
  writers.reserve(writers_.size());
  for (const auto& [object, id] : writers_) writers.push_back(&jobs_.at(id));
  return writers;
}

absl::Status JobTable::NoSuchJob() const {
  if (consumers_.IsAwaitingAny())
    return absl::UnavailableError("a new mediator has not heard of the job yet");
  return absl::AbortedError("the job's lease ran out");
}

}  // namespace ropewalk
