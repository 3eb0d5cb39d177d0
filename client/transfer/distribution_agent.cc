#include "client/transfer/distribution_agent.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "client/transfer/job_seat.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kRenewalPeriod = absl::Milliseconds(500);
// If a renewal takes longer than this, the next mediator is tried.
constexpr absl::Duration kRenewalTimeout = absl::Seconds(1);
constexpr absl::Duration kResumeTimeout = absl::Seconds(2);
// An open that gets UNAVAILABLE is repeated for this long, which lets a storage agent find a
// mediator that has just started.
constexpr absl::Duration kOpenRetryTime = absl::Seconds(2);
// Until the cluster is first ready it is repeated for longer, which lets new disks be measured.
constexpr absl::Duration kOpenRetryTimeAtStart = absl::Seconds(30);

}  // namespace

WorkKind WorkKindOf(const wire::ClientJob& job) {
  if (job.bytes_per_second() == 0) return WorkKind::kSpareTime;
  if (job.request_class() != v1::R_DL && job.request_class() != v1::R_DN) return WorkKind::kWriting;
  if (job.reads_early()) return WorkKind::kHls;
  return job.may_seek() ? WorkKind::kRemuxing : WorkKind::kBytes;
}

DistributionAgent::DistributionAgent(Loop& loop, rpc::Channel& mediator, rpc::Directory& agents,
                                     const ConsumerLimits& limits, TransferEvents events)
    : loop_(loop),
      mediator_(loop, mediator),
      agents_(agents),
      events_(std::move(events)),
      starting_until_(loop_.Now() + kOpenRetryTimeAtStart) {
  consumer_.set_id(RandomId());
  consumer_.set_memory_bytes(limits.memory_bytes);
  consumer_.set_link_bytes_per_second(limits.link_rate.bytes_per_second());
  consumer_.set_most_sessions(limits.most_sessions);
  Spawn(loop, KeepLeases());
}

template <typename Request>
Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::OpenWithRetries(
    rpc::Method<Request, wire::OpenedJob> method, Request& request) {
  wire::ClientJob& job = *request.mutable_job();
  *job.mutable_consumer() = consumer_;
  const ByteRate rate = ByteRate::BytesPerSecond(job.bytes_per_second());
  if (processor_.is_measured() && !rate.is_zero()) {
    job.mutable_processor()->set_share(processor_.ShareOf(WorkKindOf(job), rate));
    job.mutable_processor()->set_reserved(processor_.reserved());
    job.mutable_processor()->set_lagging(processor_.is_lagging());
  }
  // Jobs that ask at the same moment must count one another.
  const ProcessorBudget::Hold while_asking(processor_, WorkKindOf(job), rate);

  const absl::Time retry_until = loop_.Now() + kOpenRetryTime;
  for (;;) {
    absl::StatusOr<wire::OpenedJob> opened = co_await mediator().Ask(method, request);
    if (opened.ok()) UpdateSetAside(opened->set_aside());
    // A dry run has no job id.
    if (opened.ok() && opened->job_id() != 0 && job.has_processor())
      processor_.RecordStart(WorkKindOf(job), rate);
    const bool may_retry = loop_.Now() < std::max(retry_until, starting_until_);
    if (!absl::IsUnavailable(opened.status()) || !may_retry) co_return opened;
    co_await Sleep(MediatorClient::kRetryPeriod);
  }
}

bool DistributionAgent::IsTooBusyFor(const wire::ClientJob& job) const {
  const ByteRate rate = ByteRate::BytesPerSecond(job.bytes_per_second());
  return processor_.is_measured() && !rate.is_zero() &&
         (processor_.is_lagging() ||
          processor_.reserved() + processor_.ShareOf(WorkKindOf(job), rate) > 1);
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenReadRequest& request) {
  return OpenWithRetries(rpc::mediator::kOpenRead, request);
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenWriteRequest& request) {
  return OpenWithRetries(rpc::mediator::kOpenWrite, request);
}

Task<absl::StatusOr<wire::OpenedJob>> DistributionAgent::Open(wire::OpenRecordingRequest& request) {
  request.mutable_job()->set_bytes_per_second(request.terms().bits_per_second() / 8);
  return OpenWithRetries(rpc::mediator::kOpenRecording, request);
}

// A mediator that does not answer ends no job: plans that are under way need only the agents.
Task<> DistributionAgent::KeepLeases() {
  for (;; co_await Sleep(ready_ ? kRenewalPeriod : MediatorClient::kRetryPeriod)) {
    const wire::RenewRequest request = RenewalRequest();
    const auto answer = co_await mediator_.Ask(rpc::mediator::kRenew, request, kRenewalTimeout);
    mediator_answers_ = answer.ok();
    ready_ = answer.ok() && answer->ready();
    if (absl::IsUnauthenticated(answer.status())) {
      while (!seats_.empty()) seats_.begin()->second->End(answer.status());
    }
    if (!answer.ok()) continue;
    if (ready_) starting_until_ = std::min(starting_until_, loop_.Now() + kOpenRetryTime);
    ApplyRenewal(*answer);
    if (!answer->unknown_jobs().empty()) co_await ResumeUnknownJobs(*answer);
  }
}

wire::RenewRequest DistributionAgent::RenewalRequest() const {
  wire::RenewRequest request;
  *request.mutable_consumer() = consumer_;
  request.set_draining(draining_);
  request.set_late_deliveries(late_deliveries_);
  for (const auto& [id, seat] : seats_) {
    auto* progress = request.add_jobs();
    progress->set_job_id(Raw(id));
    progress->set_bytes_done(seat->bytes_done());
  }
  return request;
}

void DistributionAgent::ApplyRenewal(const wire::RenewResponse& answer) {
  EndJobs(answer.cancelled_jobs(),
          absl::CancelledError("the job was cancelled, or its token revoked"));
  for (const uint64_t id : answer.moved_jobs()) {
    if (JobSeat* seat = FindSeat(id)) seat->OnObjectMoved();
  }
  for (const uint64_t id : answer.stopped_jobs()) {
    if (JobSeat* seat = FindSeat(id)) seat->AskToStop();
  }
  for (const auto& [id, cost] : answer.skim_costs()) {
    if (JobSeat* seat = FindSeat(id)) seat->SetTrickPlayCost(FromWire(cost));
  }
  UpdateSetAside(answer.set_aside());
  // A copy, because a job may end when it learns of a disk.
  std::vector<std::shared_ptr<JobSeat>> seats;
  seats.reserve(seats_.size());
  for (const auto& [id, seat] : seats_) seats.push_back(seat->shared_from_this());
  for (const auto& seat : seats) {
    if (std::ranges::count(answer.unknown_jobs(), Raw(seat->id())) == 0) seat->OnLeaseRenewed();
    if (!set_aside_.down.empty() || !set_aside_.slow.empty()) seat->OnDisksSetAside();
  }
}

Task<> DistributionAgent::ResumeUnknownJobs(wire::RenewResponse answer) {
  wire::ResumeRequest request;
  for (const uint64_t id : answer.unknown_jobs()) {
    if (const JobSeat* seat = FindSeat(id)) *request.add_jobs() = seat->resumption();
  }
  const auto resumed = co_await mediator_.Ask(rpc::mediator::kResume, request, kResumeTimeout);
  if (rpc::IsOutage(resumed.status())) co_return;
  EndJobs(resumed.ok() ? resumed->ended_jobs() : answer.unknown_jobs(),
          absl::AbortedError("the job's lease ran out"));
  if (!resumed.ok()) co_return;
  for (const auto& [id, charter] : resumed->resumed_jobs()) {
    if (JobSeat* seat = FindSeat(id)) seat->OnResumed(charter);
  }
}

JobSeat* DistributionAgent::FindSeat(uint64_t id) const {
  const auto seat = seats_.find(JobId{id});
  return seat == seats_.end() ? nullptr : seat->second;
}

void DistributionAgent::CloseSeat(JobId id) {
  seats_.erase(id);
  wire::CloseRequest request;
  request.set_job_id(Raw(id));
  mediator_.channel().Call(rpc::mediator::kClose.path, rpc::Encode(request), rpc::kControlTimeout,
                           [](const absl::StatusOr<absl::Cord>& /*reply*/) {});
}

void DistributionAgent::Drain() {
  draining_ = true;
  for (const auto& [id, seat] : seats_) seat->wake_owner().Notify();
}

void DistributionAgent::Leave() {
  wire::RenewRequest request;
  *request.mutable_consumer() = consumer_;
  request.set_leaving(true);
  rpc::CallAndWait(mediator_.channel(), rpc::mediator::kRenew, request, kRenewalTimeout)
      .IgnoreError();
}

void DistributionAgent::UpdateSetAside(const wire::SetAside& disks) {
  set_aside_.down.clear();
  set_aside_.slow.clear();
  set_aside_.held_bytes.clear();
  for (const auto& [disk, bytes] : disks.held_bytes()) set_aside_.held_bytes[DiskId{disk}] = bytes;
  for (const uint64_t disk : disks.down()) set_aside_.down.insert(DiskId{disk});
  for (const uint64_t disk : disks.slow()) set_aside_.slow.insert(DiskId{disk});
}

void DistributionAgent::EndJobs(const google::protobuf::RepeatedField<uint64_t>& ids,
                                const absl::Status& why) {
  for (const uint64_t id : ids) {
    if (JobSeat* seat = FindSeat(id)) seat->End(why);
  }
}

}  // namespace ropewalk
