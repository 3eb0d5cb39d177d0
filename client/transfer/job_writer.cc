#include "client/transfer/job_writer.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/transfer/parity.h"

namespace ropewalk {
namespace {

// A flush waits its turn behind the streams.
constexpr absl::Duration kSyncTimeout = absl::Minutes(10);

}  // namespace

wire::OpenWriteRequest ObjectWrite(const std::string& title, std::optional<uint64_t> size_bytes,
                                   ByteRate rate) {
  wire::OpenWriteRequest request;
  if (size_bytes) request.set_size_bytes(*size_bytes);
  wire::ClientJob& job = *request.mutable_job();
  job.set_title(title);
  job.set_request_class(rate.is_zero() ? v1::W_NN : v1::W_DN);
  job.set_bytes_per_second(rate.bytes_per_second());
  return request;
}

Task<absl::StatusOr<std::shared_ptr<JobWriter>>> JobWriter::Open(DistributionAgent& agent,
                                                                 wire::OpenWriteRequest request) {
  ASSIGN_OR_CO_RETURN(const RequestClass request_class, FromWire(request.job().request_class()));
  ASSIGN_OR_CO_RETURN(const wire::OpenedJob opened, co_await agent.Open(request));
  ASSIGN_OR_CO_RETURN(JobColumns columns, JobColumns::Create(opened, agent.set_aside()));
  std::shared_ptr<JobWriter> writer(
      new JobWriter(agent, request, request_class, opened, std::move(columns)));
  writer->OnDisksSetAside();
  Spawn(agent.loop(), Pump(writer));
  co_return EndWhenDropped(std::move(writer));
}

JobWriter::JobWriter(DistributionAgent& agent, const wire::OpenWriteRequest& request,
                     RequestClass request_class, const wire::OpenedJob& opened, JobColumns columns)
    : agent_(agent),
      seat_(std::make_shared<JobSeat>(agent, opened, request_class, request.job(),
                                      std::make_shared<Signal>(), static_cast<Listener*>(this))),
      columns_(std::move(columns)),
      // The mediator has seen to it that an object of known size fits beside what is held.
      sender_(agent, *seat_, columns_,
              request.has_size_bytes() ? StrandSender::HeldSpace::kMayUse
                                       : StrandSender::HeldSpace::kLeaveFree),
      plan_(agent, *seat_, columns_, sender_.open_strands(), opened.plan()),
      schedule_(layout(), ByteRate::BytesPerSecond(request.job().bytes_per_second()),
                request.has_size_bytes() ? std::optional(request.size_bytes()) : std::nullopt,
                plan_.visits().start()) {}

Task<absl::Status> JobWriter::Append(absl::Cord bytes) {
  const std::optional<uint64_t> announced = schedule_.size_bytes();
  if (announced && appended_bytes() + bytes.size() > *announced) {
    seat_->End(absl::InvalidArgumentError(
        absl::StrFormat("more came than the %d bytes announced", *announced)));
  }
  CO_RETURN_IF_ERROR(status());
  unsent_.Append(std::move(bytes));
  if (unsent_.size() >= layout().stripe_bytes()) wake_pump_.Notify();
  const auto is_full = [&] {
    return appended_bytes() - written_bytes() >
           std::max(plan_.visits().buffer_bytes(), layout().stripe_bytes());
  };
  while (status().ok() && is_full()) co_await seat_->wake_owner().Wait();
  co_return status();
}

Task<absl::Status> JobWriter::Seal() {
  CO_RETURN_IF_ERROR(status());
  const std::optional<uint64_t> announced = schedule_.size_bytes();
  if (announced && appended_bytes() != *announced) {
    seat_->End(absl::InvalidArgumentError(
        absl::StrFormat("only %d of the %d bytes announced came", appended_bytes(), *announced)));
  }
  stage_ = Stage::kSealing;
  wake_pump_.Notify();
  while (status().ok() && written_bytes() < appended_bytes()) co_await seat_->wake_owner().Wait();
  CO_RETURN_IF_ERROR(status());
  columns_.first_part().size_bytes = written_bytes();
  co_await SyncDisks();
  CO_RETURN_IF_ERROR(status());

  wire::SealRequest request;
  request.set_job_id(Raw(seat_->id()));
  request.set_size_bytes(written_bytes());
  for (const size_t column : layout().lacking) request.add_lacking_columns(column);
  request.set_in_trains(layout().in_trains);
  seat_->RecordSeal(request);
  const auto sealed = co_await agent_.mediator().AskThroughOutage(rpc::mediator::kSeal, request);
  co_return status().ok() ? sealed.status() : status();
}

Task<> JobWriter::SyncDisks() {
  columns_.first_part().in_trains = true;  // Until a disk says otherwise.
  for (size_t column = 0; column < layout().disks.size() && layout().BlocksOn(column) > 0;
       ++column) {
    if (layout().lacking.contains(column)) continue;
    wire::SyncRequest request;
    request.set_disk_id(Raw(layout().disks[column]));
    request.set_object_id(Raw(layout().id));
    request.set_blocks(layout().BlocksOn(column));
    request.set_ticket(columns_.TicketFor(column));
    syncing_columns_.insert(column);
    sender_.CallAgent(column, rpc::agent::kSync.path, rpc::Encode(request), kSyncTimeout,
                      [this, column](const absl::StatusOr<absl::Cord>& synced) {
                        if (syncing_columns_.erase(column) == 0) return;
                        if (!synced.ok()) GiveUpColumn(column, synced.status());
                        wire::SyncResponse answer;
                        if (synced.ok() && rpc::Decode(*synced, answer).ok())
                          columns_.first_part().in_trains &= answer.in_trains();
                        seat_->wake_owner().Notify();
                      });
  }
  while (status().ok() && !syncing_columns_.empty()) co_await seat_->wake_owner().Wait();
}

void JobWriter::OnEnded() {
  plan_.Discard();
  sender_.WithdrawAll(plan_.visits());
  unsent_.Clear();
  schedule_.Clear();
  syncing_columns_.clear();
  wake_pump_.Notify();
}

void JobWriter::OnDisksSetAside() {
  // Once every disk has flushed, what becomes of them is for repair to see to.
  if (stage_ == Stage::kSealing && layout().size_bytes != 0 &&
      written_bytes() == layout().size_bytes && syncing_columns_.empty())
    return;
  const absl::Time now = agent_.loop().Now();
  for (size_t column = 0; column < layout().disks.size() && status().ok(); ++column) {
    if (layout().lacking.contains(column)) continue;
    const absl::Status disk = columns_.CheckNotDownTooLong(column, now);
    const bool is_set_aside = columns_.IsDown(column) || columns_.IsSlow(column);
    if (!disk.ok() || (is_set_aside && CanDoWithout(layout(), column))) GiveUpColumn(column, disk);
  }
}

Task<> JobWriter::Pump(std::shared_ptr<JobWriter> self) {
  while (self->status().ok()) {
    const uint64_t whole = self->layout().stripe_bytes();
    const uint64_t length = std::min<uint64_t>(self->unsent_.size(), whole);
    if (length < whole && (self->stage_ == Stage::kAppending || length == 0)) {
      co_await self->WatchStripes(absl::InfiniteFuture());
      continue;
    }
    if (self->seat_->has_deadlines()) {
      co_await self->AwaitSlot(length);
    } else {
      self->schedule_.PlanInSpareTime(self->plan_.visits(), length);
    }
    if (self->status().ok()) self->SendStripe(length);
  }
}

Task<> JobWriter::AwaitSlot(uint64_t length) {
  const Loop& loop = agent_.loop();
  const absl::Time send_at = schedule_.ScheduleStripe(length);
  while (status().ok() && loop.Now() < send_at) co_await WatchStripes(send_at);
  if (!status().ok()) co_return;
  if (seat_->plan_standing().is_replan_due() ||
      WriteSchedule::NeedsReplan(plan_.visits(), loop.Now())) {
    const std::vector<DemandSpan> demand = schedule_.DemandAhead(length);
    co_await plan_.Replan(demand);
    schedule_.FinishReplan(loop.Now());
  }
}

Task<> JobWriter::WatchStripes(absl::Time until) {
  const WriteSchedule::Overdue overdue = schedule_.FindOverdue(agent_.loop().Now());
  if (overdue.column) co_return GiveUpColumn(*overdue.column, absl::OkStatus());
  co_await wake_pump_.Wait(std::min(until, overdue.check_again_at));
}

void JobWriter::SendStripe(uint64_t length) {
  std::vector<absl::Cord> blocks = EncodeStripe(layout().redundancy, unsent_.Subcord(0, length));
  unsent_.RemovePrefix(length);
  StripeWrite& stripe = schedule_.BeginStripe(plan_.visits(), length);
  for (const uint32_t member : stripe.awaited) {
    sender_.Send(stripe.visit, member, std::move(blocks[member]),
                 [this, &stripe, member](const absl::StatusOr<absl::Cord>& written) {
                   stripe.awaited.erase(member);
                   if (written.ok()) return CountCompletedStripes();
                   GiveUpColumn(columns_.ColumnOf(stripe.visit, member), written.status());
                 });
  }
}

void JobWriter::GiveUpColumn(size_t column, const absl::Status& why) {
  // A disk that is full would have no room for the repair either.
  if (!CanDoWithout(layout(), column) || absl::IsResourceExhausted(why)) return seat_->Fail(why);
  columns_.first_part().lacking.insert(column);
  syncing_columns_.erase(column);
  schedule_.StopAwaiting(column, [this](const PlannedVisit& visit, uint32_t member) {
    sender_.Withdraw(visit, member);
  });
  CountCompletedStripes();
  seat_->wake_owner().Notify();
}

void JobWriter::CountCompletedStripes() {
  schedule_.RemoveCompleted([this](const PlannedVisit& visit) {
    seat_->AddBytesDone(visit.length);
    if (visit.IsLateAt(agent_.loop().Now())) agent_.events().missed();
    wake_pump_.Notify();
    seat_->wake_owner().Notify();
  });
}

}  // namespace ropewalk
