#include "mediator/service/jobs.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/observe/log.h"
#include "common/values.h"
#include "mediator/service/job_wire.h"

namespace ropewalk {

Jobs::Jobs(const Clock& clock, Catalog& catalog, Collector& collector, Metrics& metrics)
    : clock_(clock),
      catalog_(catalog),
      collector_(collector),
      metrics_(metrics),
      admitted_(metrics.admissions.Add({{"result", "admitted"}})),
      refused_(metrics.admissions.Add({{"result", "refused"}})),
      expired_(metrics.expired_leases.Add({})) {}

absl::StatusOr<wire::HeartbeatResponse> Jobs::Heartbeat(const wire::HeartbeatRequest& request) {
  wire::HeartbeatResponse response;
  response.set_cluster_id(Raw(catalog_.cluster()));
  if (!request.disks().empty() && request.cluster_id() != response.cluster_id()) {
    return absl::FailedPreconditionError(
        absl::StrCat("these disks belong to cluster ", HexId(request.cluster_id()),
                     ", and this is cluster ", HexId(response.cluster_id())));
  }
  ASSIGN_OR_RETURN(const ByteRate bus_rate, RateFromWire(request.bus_bytes_per_second() * 8));
  absl::MutexLock lock(&mutex_);
  for (const wire::DiskReport& report : request.disks()) {
    const DiskId disk{report.disk_id()};
    if (!roster_.Knows(disk)) {
      if (!report.has_profile()) {
        response.set_send_profiles(true);
        continue;
      }
      ASSIGN_OR_RETURN(DiskProfile profile, FromWire(report.profile()));
      const DiskCost cost(std::move(profile));
      roster_.Add(disk, cost.mean_rate());
      admission_.AddDisk(disk, report.spindle(), cost);
    }
    roster_.Update(request.agent(), report, clock_.Now());
    admission_.SetBus(disk, request.agent(), bus_rate);
    ASSIGN_OR_RETURN(const auto arrears, SecondsFromWire(report.arrears_seconds(), "arrears"));
    admission_.SetArrears(disk, arrears);
    admission_.SetSlowdown(disk, std::min(1000.0, std::max(1.0, report.slowdown())));
    for (const auto& strand : report.finished()) {
      admission_.StrandFinished(JobId{strand.job_id()}, strand.sequence());
    }
    for (const uint64_t object : report.deleted_objects())
      collector_.Deleted(disk, ObjectId{object});
    for (const ObjectId object : collector_.DeletionsFor(disk)) {
      auto* deletion = response.add_deletions();
      deletion->set_disk_id(report.disk_id());
      deletion->set_object_id(Raw(object));
    }
  }
  heard_.SignalAll();
  return response;
}

absl::StatusOr<v1::TransferPlan> Jobs::Replan(const wire::ReplanRequest& request) {
  absl::MutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(const Job* job, FindOpen(request.job_id()));
  if (job->sealed) return absl::FailedPreconditionError("the job has been sealed");
  ClientJob terms = job->terms;
  ASSIGN_OR_RETURN(terms.demand, DemandFromWire(request.demand(), terms));
  const Plan plan = admission_.Replan(JobId{request.job_id()}, terms, request.keep_from_sequence(),
                                      request.first_sequence(), clock_.Now());
  return PlanToWire(plan, request.first_sequence(), terms.layout, job->agents);
}

absl::StatusOr<wire::Done> Jobs::Seal(const wire::SealRequest& request) {
  absl::MutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(Job * job, FindOpen(request.job_id()));
  if (!IsWrite(job->terms.request_class) || job->sealed) {
    return absl::FailedPreconditionError("only a write can be sealed, and only once");
  }
  job->sealed = true;
  job->terms.layout.size_bytes = job->bytes_done = job->bytes_total = request.size_bytes();
  // A stream that turned out short does not depend on the disks that it never reached.
  std::vector<DiskId>& disks = job->terms.layout.disks;
  disks.resize(std::clamp<uint64_t>(job->terms.layout.stripe_count(), 1, disks.size()));
  admission_.Release(JobId{request.job_id()});
  return wire::Done();
}

absl::StatusOr<wire::RenewResponse> Jobs::Renew(const wire::RenewRequest& request) {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  wire::RenewResponse response;
  response.set_ready(!roster_.Online(now).empty());
  for (const auto& progress : request.jobs()) {
    const auto job = jobs_.find(JobId{progress.job_id()});
    if (job == jobs_.end()) {
      response.add_unknown_jobs(progress.job_id());
    } else if (job->second.cancelled) {
      response.add_cancelled_jobs(progress.job_id());
    } else {
      job->second.renewed = now;
      job->second.bytes_done = progress.bytes_done();
    }
  }
  return response;
}

absl::StatusOr<wire::Done> Jobs::Close(const wire::CloseRequest& request) {
  absl::MutexLock lock(&mutex_);
  End(JobId{request.job_id()});
  return wire::Done();
}

absl::StatusOr<v1::StatusResponse> Jobs::Status(const v1::StatusRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  v1::StatusResponse response;
  response.set_version(ROPEWALK_VERSION);
  response.set_cluster_id(Raw(catalog_.cluster()));
  for (v1::DiskStatus& disk : roster_.Statuses(clock_.Now())) {
    disk.set_reserved_ratio(admission_.ReservedRatio(DiskId{disk.id()}));
    *response.add_disks() = std::move(disk);
  }
  response.set_reserved_jobs(
      std::ranges::count_if(jobs_, [](const auto& entry) { return entry.second.reserved(); }));
  response.set_spare_time_jobs(jobs_.size() - response.reserved_jobs());
  response.set_admitted(static_cast<uint64_t>(admitted_.Value()));
  response.set_refused(static_cast<uint64_t>(refused_.Value()));
  return response;
}

absl::StatusOr<v1::ListJobsResponse> Jobs::ListJobs(const v1::ListJobsRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  v1::ListJobsResponse response;
  for (const auto& [id, job] : jobs_) {
    if (job.cancelled) continue;
    v1::Job& listed = *response.add_jobs();
    listed.set_id(Raw(id));
    listed.set_title(job.title);
    listed.set_request_class(ToWire(job.terms.request_class));
    listed.set_bits_per_second(job.terms.rate.bits_per_second());
    listed.set_bytes_done(job.bytes_done);
    listed.set_bytes_total(job.bytes_total);
    listed.set_age_seconds(absl::ToDoubleSeconds(clock_.Now() - job.opened));
  }
  return response;
}

// The seat stays taken until the client has heard, because until then its strands keep coming.
absl::StatusOr<v1::CancelJobResponse> Jobs::CancelJob(const v1::CancelJobRequest& request) {
  absl::MutexLock lock(&mutex_);
  const auto job = jobs_.find(JobId{request.id()});
  if (job == jobs_.end())
    return absl::NotFoundError(absl::StrCat("there is no job ", request.id()));
  job->second.cancelled = true;
  return v1::CancelJobResponse();
}

std::optional<ObjectLayout> Jobs::FindSealed(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  const auto writer = writers_.find(object);
  if (writer == writers_.end()) return std::nullopt;
  const Job& job = jobs_.at(writer->second);
  return job.sealed && !job.cancelled ? std::optional(job.terms.layout) : std::nullopt;
}

void Jobs::Tick() {
  const v1::StatusResponse status = *Status({});
  for (const v1::DiskStatus& disk : status.disks()) {
    metrics_.disk_reserved.Add({{"disk", HexId(disk.id())}}).Set(disk.reserved_ratio());
  }
  metrics_.jobs.Add({{"kind", "reserved"}}).Set(static_cast<double>(status.reserved_jobs()));
  metrics_.jobs.Add({{"kind", "spare_time"}}).Set(static_cast<double>(status.spare_time_jobs()));

  absl::MutexLock lock(&mutex_);
  const absl::Time too_old = clock_.Now() - kLease;
  std::vector<JobId> expired;
  for (const auto& [id, job] : jobs_) {
    if (job.renewed >= too_old) continue;
    LogWarning(
        absl::StrCat("job ", Raw(id), " on ", Quoted(job.title), ": its client fell silent"));
    expired_.Increment();
    expired.push_back(id);
  }
  for (const JobId id : expired) End(id);
}

absl::StatusOr<Jobs::Job*> Jobs::FindOpen(uint64_t id) {
  const auto job = jobs_.find(JobId{id});
  if (job == jobs_.end()) {
    return absl::AbortedError("the job's lease ran out, or the mediator restarted");
  }
  if (job->second.cancelled) return absl::CancelledError("an operator cancelled the job");
  return &job->second;
}

void Jobs::End(JobId id) {
  const auto job = jobs_.find(id);
  if (job == jobs_.end()) return;
  if (IsWrite(job->second.terms.request_class)) writers_.erase(job->second.terms.layout.id);
  admission_.Release(id);
  jobs_.erase(job);
}

}  // namespace ropewalk
