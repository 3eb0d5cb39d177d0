#include "server/simulation/recorder.h"

#include <algorithm>
#include <utility>

namespace ropewalk::sim {
namespace {

// The place that a new block would get. It is not kept, so that a long run never fills the disk.
uint64_t NextFreePlace(Allocator& allocator) {
  const uint64_t offset = allocator.Allocate(kStoredBlockBytes).value();
  allocator.Free(offset, kStoredBlockBytes);
  return offset;
}

}  // namespace

std::shared_ptr<Recorder> Recorder::Start(Cluster& cluster, ByteRate rate, absl::Duration length,
                                          Stream::OnEnd on_end) {
  const uint64_t size = rate.BytesIn(length);
  ClientJob job{cluster.Place(size), RequestClass::kWdn, rate, Demand::AtRate(0, size, rate)};
  const auto [id, verdict] = cluster.Admit(job);
  if (verdict.refusal) return nullptr;
  std::shared_ptr<Recorder> recorder(
      new Recorder(cluster, rate, id, std::move(job), verdict.plan, std::move(on_end)));
  recorder->ScheduleNextStripe();
  return recorder;
}

Recorder::Recorder(Cluster& cluster, ByteRate rate, JobId id, ClientJob job, const Plan& plan,
                   Stream::OnEnd on_end)
    : cluster_(cluster),
      stream_(cluster, id, std::move(job), plan, std::move(on_end)),
      schedule_(stream_.layout(), rate, stream_.layout().size_bytes, stream_.visits().start()) {
  promised_by_.reserve(stream_.layout().stripe_count());
  for (VisitPlan first_plan = stream_.visits(); !first_plan.empty();)
    promised_by_.push_back(first_plan.BeginNext().deadline);
}

// The network's delay is put before the sending, so that the strands reach their disks at once.
void Recorder::ScheduleNextStripe() {
  const ObjectLayout& layout = stream_.layout();
  const uint64_t length =
      std::min(layout.size_bytes - schedule_.sent_bytes(), layout.stripe_bytes());
  if (length == 0) return;
  stream_.At(schedule_.ScheduleStripe(length) + cluster_.NetworkDelay(),
             [self = shared_from_this(), length] { self->SendStripe(length); });
}

void Recorder::SendStripe(uint64_t length) {
  const absl::Time now = cluster_.events().now();
  if (WriteSchedule::NeedsReplan(stream_.visits(), now)) {
    stream_.Replan(schedule_.DemandAhead(length));
    schedule_.FinishReplan(now);
  }
  const ObjectLayout& layout = stream_.layout();
  StripeWrite& stripe = schedule_.BeginStripe(stream_.visits(), length);
  for (const uint32_t member : stripe.awaited) {
    const DiskId disk = layout.disks[stripe.visit.ColumnOf(layout, member)];
    stream_.Send(stripe.visit, member, NextFreePlace(cluster_.allocator(disk)),
                 [self = shared_from_this(), &stripe, member] {
                   stripe.awaited.erase(member);
                   self->TallyCompletedStripes();
                   self->GiveUpOverdueColumns();
                 });
  }
  if (layout.redundancy.parity > 0) {
    stream_.At(stripe.GiveUpTime(), [self = shared_from_this()] { self->GiveUpOverdueColumns(); });
  }
  ScheduleNextStripe();
}

void Recorder::GiveUpOverdueColumns() {
  while (const auto column = schedule_.FindOverdue(cluster_.events().now()).column) {
    stream_.layout().lacking.insert(*column);
    schedule_.StopAwaiting(*column, [this](const PlannedVisit& visit, uint32_t member) {
      stream_.Withdraw(visit, member);
    });
    TallyCompletedStripes();
  }
}

void Recorder::TallyCompletedStripes() {
  schedule_.RemoveCompleted([this](const PlannedVisit& visit) {
    const ObjectLayout& layout = stream_.layout();
    stream_.TallyCompletion(promised_by_[layout.StripeAt(visit.offset)]);
    written_bytes_ += visit.length;
    if (written_bytes_ == layout.size_bytes)
      stream_.At(promised_by_.back(), [self = shared_from_this()] { self->stream_.End(); });
  });
}

}  // namespace ropewalk::sim
