#include "mediator/jobs/object_jobs.h"

#include "common/check.h"

namespace ropewalk {

std::optional<ObjectLayout> ObjectJobs::FindWritten(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  const Job* job = jobs_.WriterOf(object);
  if (job == nullptr) return std::nullopt;
  const bool usable = job->is_recording() ? !job->is_sealed() : job->is_finished_write();
  return usable ? std::optional(job->terms().layout) : std::nullopt;
}

std::optional<wire::RecordingReport> ObjectJobs::FindRecording(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  const Job* job = jobs_.WriterOf(object);
  return job == nullptr ? std::nullopt : job->report();
}

absl::StatusOr<ObjectLayout> ObjectJobs::ApplyRecordingReport(const wire::RecordingReport& report) {
  absl::ReleasableMutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(const Job* job, jobs_.ApplyReport(report));
  ObjectLayout layout = job->terms().layout;
  const std::optional<JobId> booking = job->booking();
  lock.Release();
  if (report.has_sealed_bytes() && booking) RETURN_IF_ERROR(bookings_.Drop(*booking));
  return layout;
}

void ObjectJobs::MarkMoved(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  for (auto& [id, job] : jobs_) {
    for (size_t part = 0; part < job.terms().parts(); ++part) {
      if (job.terms().Part(part).id == object) job.MarkMoved();
    }
  }
}

}  // namespace ropewalk
