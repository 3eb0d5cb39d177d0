#include "client/transfer/distribution_agent.h"

#include <unistd.h>

#include <utility>

#include "client/transfer/held_job.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kRenewalPeriod = absl::Milliseconds(500);
// After this the next mediator is tried.
constexpr absl::Duration kRenewalTimeout = absl::Seconds(1);
constexpr absl::Duration kRetryPeriod = absl::Milliseconds(50);
// Long enough for an agent to find a mediator that has just started.
constexpr absl::Duration kPatience = absl::Seconds(2);
// Long enough for new disks to be measured.
constexpr absl::Duration kPatienceAtStart = absl::Seconds(30);

}  // namespace

uint64_t ConsumerLimits::HalfOfPhysicalMemory() {
  return static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)) / 2;
}

DistributionAgent::DistributionAgent(Loop& loop, rpc::Channel& mediator, rpc::Directory& agents,
                                     const ConsumerLimits& limits, TransferEvents events)
    : loop_(loop),
      mediator_(mediator),
      agents_(agents),
      events_(std::move(events)),
      starting_until_(SteadyClock().Now() + kPatienceAtStart) {
  consumer_.set_id(RandomId());
  consumer_.set_memory_bytes(limits.memory_bytes);
  consumer_.set_link_bytes_per_second(limits.link_rate.bytes_per_second());
  consumer_.set_most_sessions(limits.most_sessions);
  Spawn(loop, KeepLeases());
}

template <typename Request>
Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::OpenPatiently(
    rpc::Method<Request, wire::OpenedJob> method, Request& request) {
  *request.mutable_job()->mutable_consumer() = consumer_;
  const absl::Time patient_until = SteadyClock().Now() + kPatience;
  for (;;) {
    absl::StatusOr<wire::OpenedJob> opened = co_await mediator().Ask(method, request);
    if (opened.ok()) NoteSetAside(opened->set_aside());
    const bool patient = SteadyClock().Now() < std::max(patient_until, starting_until_);
    if (!absl::IsUnavailable(opened.status()) || !patient) co_return opened;
    co_await Sleep(kRetryPeriod);
  }
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenReadRequest& request) {
  return OpenPatiently(rpc::mediator::kOpenRead, request);
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenWriteRequest& request) {
  return OpenPatiently(rpc::mediator::kOpenWrite, request);
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenRecordingRequest& request) {
  return OpenPatiently(rpc::mediator::kOpenRecording, request);
}

// A mediator that does not answer ends no job: plans that are under way need only the agents.
Task<> DistributionAgent::KeepLeases() {
  for (Signal never;;
       co_await never.Wait(SteadyClock().Now() + (ready_ ? kRenewalPeriod : kRetryPeriod))) {
    const wire::RenewRequest request = Renewal();
    const auto answer =
        co_await Call(loop_, mediator_, rpc::mediator::kRenew, request, kRenewalTimeout);
    answered_ = answer.ok();
    ready_ = answer.ok() && answer->ready();
    if (absl::IsUnauthenticated(answer.status())) {
      while (!jobs_.empty()) jobs_.begin()->second->End(answer.status());
    }
    if (!answer.ok()) continue;
    if (ready_) starting_until_ = std::min(starting_until_, SteadyClock().Now() + kPatience);
    Obey(*answer);
    if (!answer->unknown_jobs().empty()) co_await Resume(*answer);
  }
}

wire::RenewRequest DistributionAgent::Renewal() const {
  wire::RenewRequest request;
  *request.mutable_consumer() = consumer_;
  request.set_draining(draining_);
  for (const auto& [id, job] : jobs_) {
    auto* progress = request.add_jobs();
    progress->set_job_id(Raw(id));
    progress->set_bytes_done(job->bytes_done());
  }
  return request;
}

void DistributionAgent::Obey(const wire::RenewResponse& answer) {
  EndJobs(answer.cancelled_jobs(),
          absl::CancelledError("the job was cancelled, or its token revoked"));
  for (const uint64_t id : answer.moved_jobs()) {
    if (HeldJob* job = Find(id)) job->ObjectHasMoved();
  }
  for (const uint64_t id : answer.stopped_jobs()) {
    if (HeldJob* job = Find(id)) job->AskToStop();
  }
  for (const auto& [id, cost] : answer.skim_costs()) {
    if (HeldJob* job = Find(id)) job->SetTrickPlayCost(FromWire(cost));
  }
  NoteSetAside(answer.set_aside());
  std::vector<std::shared_ptr<HeldJob>> jobs;  // Reviewing may end them.
  jobs.reserve(jobs_.size());
  for (const auto& [id, job] : jobs_) jobs.push_back(job->shared_from_this());
  for (const auto& job : jobs) {
    if (std::ranges::count(answer.unknown_jobs(), Raw(job->id())) == 0) job->Renewed();
    if (!down_.empty() || !slow_.empty()) job->Review();
  }
}

Task<> DistributionAgent::Resume(wire::RenewResponse answer) {
  wire::ResumeRequest request;
  for (const uint64_t id : answer.unknown_jobs()) {
    if (const HeldJob* job = Find(id)) *request.add_jobs() = job->resumption();
  }
  const auto resumed = co_await Call(loop_, mediator_, rpc::mediator::kResume, request, kPatience);
  if (rpc::IsOutage(resumed.status())) co_return;
  EndJobs(resumed.ok() ? resumed->ended_jobs() : answer.unknown_jobs(),
          absl::AbortedError("the job's lease ran out"));
  if (!resumed.ok()) co_return;
  for (const auto& [id, charter] : resumed->resumed_jobs()) {
    if (HeldJob* job = Find(id)) job->Resumed(charter);
  }
}

HeldJob* DistributionAgent::Find(uint64_t id) const {
  const auto job = jobs_.find(JobId{id});
  return job == jobs_.end() ? nullptr : job->second;
}

void DistributionAgent::Drain() {
  draining_ = true;
  for (const auto& [id, job] : jobs_) job->changed().Notify();
}

void DistributionAgent::Leave() {
  wire::RenewRequest request;
  *request.mutable_consumer() = consumer_;
  request.set_leaving(true);
  rpc::CallAndWait(mediator_, rpc::mediator::kRenew, request, kRenewalTimeout).IgnoreError();
}

void DistributionAgent::NoteSetAside(const wire::SetAside& disks) {
  down_.clear();
  slow_.clear();
  held_bytes_.clear();
  for (const auto& [disk, bytes] : disks.held_bytes()) held_bytes_[DiskId{disk}] = bytes;
  for (const uint64_t disk : disks.down()) down_.insert(DiskId{disk});
  for (const uint64_t disk : disks.slow()) slow_.insert(DiskId{disk});
}

void DistributionAgent::EndJobs(const google::protobuf::RepeatedField<uint64_t>& ids,
                                const absl::Status& why) {
  for (const uint64_t id : ids) {
    if (HeldJob* job = Find(id)) job->End(why);
  }
}

}  // namespace ropewalk
