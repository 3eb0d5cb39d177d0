#include "client/transfer/distribution_agent.h"

#include <unistd.h>

#include <utility>

#include "client/transfer/held_job.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kRenewalPeriod = absl::Milliseconds(500);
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
      starting_until_(Loop::Now() + kPatienceAtStart) {
  consumer_.set_id(RandomId());
  consumer_.set_memory_bytes(limits.memory_bytes);
  consumer_.set_link_bytes_per_second(limits.link_rate.bytes_per_second());
  Spawn(loop, KeepLeases());
}

template <typename Request>
Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::OpenPatiently(
    rpc::Method<Request, wire::OpenedJob> method, Request request) {
  *request.mutable_job()->mutable_consumer() = consumer_;
  const absl::Time patient_until = Loop::Now() + kPatience;
  Signal never;
  for (;;) {
    absl::StatusOr<wire::OpenedJob> opened = co_await Ask(method, request);
    if (opened.ok()) NoteSetAside(opened->set_aside());
    const bool patient = Loop::Now() < std::max(patient_until, starting_until_);
    if (!absl::IsUnavailable(opened.status()) || !patient) co_return opened;
    co_await never.Wait(Loop::Now() + kRetryPeriod);
  }
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenReadRequest request) {
  return OpenPatiently(rpc::mediator::kOpenRead, std::move(request));
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenWriteRequest request) {
  return OpenPatiently(rpc::mediator::kOpenWrite, std::move(request));
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenRecordingRequest request) {
  return OpenPatiently(rpc::mediator::kOpenRecording, std::move(request));
}

// A mediator that does not answer ends no job: plans that are under way need only the agents.
Task<> DistributionAgent::KeepLeases() {
  for (Signal never;; co_await never.Wait(Loop::Now() + (ready_ ? kRenewalPeriod : kRetryPeriod))) {
    wire::RenewRequest request;
    for (const auto& [id, job] : jobs_) {
      auto* progress = request.add_jobs();
      progress->set_job_id(Raw(id));
      progress->set_bytes_done(job->bytes_done());
    }
    const auto answer = co_await Call(loop_, mediator_, rpc::mediator::kRenew, request, kPatience);
    ready_ = answer.ok() && answer->ready();
    if (!answer.ok()) continue;
    if (ready_) starting_until_ = std::min(starting_until_, Loop::Now() + kPatience);
    EndJobs(answer->cancelled_jobs(), absl::CancelledError("an operator cancelled the job"));
    EndJobs(answer->unknown_jobs(),
            absl::AbortedError("the job's lease ran out, or the mediator restarted"));
    for (const uint64_t id : answer->moved_jobs()) {
      if (const auto job = jobs_.find(JobId{id}); job != jobs_.end()) job->second->ObjectHasMoved();
    }
    for (const uint64_t id : answer->stopped_jobs()) {
      if (const auto job = jobs_.find(JobId{id}); job != jobs_.end()) job->second->AskToStop();
    }
    for (const auto& [id, cost] : answer->skim_costs()) {
      if (const auto job = jobs_.find(JobId{id}); job != jobs_.end())
        job->second->SetSkimCost(cost);
    }
    NoteSetAside(answer->set_aside());
    if (down_.empty() && slow_.empty()) continue;
    std::vector<std::shared_ptr<HeldJob>> jobs;  // Reviewing may end them.
    jobs.reserve(jobs_.size());
    for (const auto& [id, job] : jobs_) jobs.push_back(job->shared_from_this());
    for (const auto& job : jobs) job->Review();
  }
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
    if (const auto job = jobs_.find(JobId{id}); job != jobs_.end()) job->second->End(why);
  }
}

}  // namespace ropewalk
