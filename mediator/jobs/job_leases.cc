#include "mediator/jobs/job_leases.h"

#include <vector>

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "common/values.h"

namespace ropewalk {

absl::StatusOr<wire::RenewResponse> JobLeases::Renew(const wire::RenewRequest& request) {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  wire::RenewResponse response;
  response.set_ready(!roster_.IsAwaitingAgents(now) && consumers_.IsAdmissionOpen() &&
                     roster_.IsAnyUp(now));
  *response.mutable_set_aside() = space_.SetAside(now);
  for (const auto& progress : request.jobs()) {
    const JobId id{progress.job_id()};
    Job* job = jobs_.Find(id);
    if (job == nullptr) {
      response.add_unknown_jobs(Raw(id));
    } else if (job->is_cancelled() && !job->is_recording()) {
      response.add_cancelled_jobs(Raw(id));
    } else {
      job->Renew(now, progress.bytes_done());
      if (job->must_follow()) response.add_moved_jobs(Raw(id));
      if (job->is_cancelled()) response.add_stopped_jobs(Raw(id));
      if (job->terms().may_seek)
        (*response.mutable_skim_costs())[Raw(id)] =
            ToWire(admission_.TrickPlayCostOf(id, job->terms()));
    }
  }
  if (request.leaving()) {
    for (auto& [id, job] : jobs_) {
      if (job.message().consumer().id() == request.consumer().id()) job.ForfeitLease();
    }
  }
  consumers_.RecordRenewal(request, /*all_jobs_known=*/response.unknown_jobs().empty());
  return response;
}

void JobLeases::EndExpired() {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  std::vector<JobId> expired;
  for (const auto& [id, job] : jobs_) {
    if (!job.HasLeaseExpired(now) || consumers_.IsSilentButSaved(job.message().consumer().id()))
      continue;
    LogWarning(absl::StrCat("job ", Raw(id), " on ", Quoted(job.message().title()),
                            ": its client fell silent"));
    expired_.Increment();
    expired.push_back(id);
  }
  for (const JobId id : expired) jobs_.End(id);
}

}  // namespace ropewalk
