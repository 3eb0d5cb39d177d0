#include "storage_agent/queue/disk_queue.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/check.h"

namespace ropewalk {

namespace {

// A request is not deferred once its slot ends this soon, nor while the scheduler has less than
// this much reserved work, or fewer than this many requests.
constexpr absl::Duration kSlotIsNear = absl::Seconds(3);
constexpr absl::Duration kEnoughBacklog = absl::Milliseconds(1500);
constexpr size_t kEnoughRequests = 24;

}  // namespace

DiskQueue::DiskQueue(Policy policy, const DiskCost& cost)
    : cost_(cost), scheduler_(MakeScheduler(policy, cost)), defers_(policy == Policy::kMcQos) {}

void DiskQueue::Add(const DiskRequest& request, absl::Time now) {
  if (HasDeadline(request.request_class) && request.window_opens - kHeadStart > now) {
    early_.Add(request, request.window_opens - kHeadStart);
  } else if (HasDeadline(request.request_class)) {
    Accept(request, now);
  } else {
    gate_.Add(request, cost_.SweepCharge(request.length, IsWrite(request.request_class)));
    OpenGate(now);
  }
}

bool DiskQueue::Remove(uint64_t id) {
  if (!scheduled_.contains(id)) return RemoveEarly(id) || deferred_.Remove(id) || gate_.Remove(id);
  ROPEWALK_CHECK(scheduler_->Remove(id));
  Unschedule(id);
  return true;
}

std::optional<Dispatch> DiskQueue::Next(absl::Time now) {
  FollowCalibration(now);
  ReleaseEarlyRequests(now);
  ScheduleDeferred(now);
  OpenGate(now);
  std::optional<Dispatch> next = scheduler_->Next(StateAt(now));
  if (!next) {
    // The policy is holding its reserved work back, so the time is spare however much there is.
    const std::optional<DiskRequest> spare = gate_.Pass(absl::ZeroDuration(), spare_queued_);
    if (!spare) return std::nullopt;
    Schedule(*spare, now);
    next = scheduler_->Next(StateAt(now));
    if (!next) return std::nullopt;
  }
  const DiskRequest& request = next->request;
  const Scheduled was = Unschedule(request.id);
  if (!was.spare) gate_.CreditReservedTime(was.charge, request.window_opens > now);
  under_way_.push_back(
      {request.id, now,
       cost_.ServiceTime(head_, request.offset, request.length, IsWrite(request.request_class))});
  head_ = request.offset + request.length;
  return next;
}

absl::Duration DiskQueue::Finished(uint64_t id, absl::Time now) {
  const auto done = std::find_if(under_way_.begin(), under_way_.end(),
                                 [&](const UnderWay& entry) { return entry.id == id; });
  ROPEWALK_CHECK(done != under_way_.end());
  // The disk has been busy since the oldest open request began, whichever finishes first.
  const absl::Duration spent = now - std::max(under_way_.front().started, last_finish_);
  // A hang is left out of the calibration, so that a disk that recovers is not taken for a slow
  // one.
  if (spent < kLongestTransfer) calibration_.Observe(now, done->modelled, spent);
  under_way_.erase(done);
  last_finish_ = now;
  return spent;
}

absl::Duration DiskQueue::Arrears(absl::Time now) const {
  absl::Duration arrears;
  for (const auto& [id, entry] : scheduled_) {
    if (entry.slot_end < now) arrears += entry.charge;
  }
  return arrears;
}

DiskState DiskQueue::StateAt(absl::Time now) const {
  absl::Time free_at = last_finish_;
  for (const UnderWay& entry : under_way_) {
    free_at = std::max(now, std::max(free_at, entry.started) + entry.modelled * slowdown_in_use_);
  }
  return {now, std::max(now, free_at), head_};
}

void DiskQueue::Schedule(const DiskRequest& request, absl::Time now) {
  const Scheduled entry{!HasDeadline(request.request_class),
                        cost_.SweepCharge(request.length, IsWrite(request.request_class)),
                        request.slot_end.value_or(absl::InfiniteFuture())};
  scheduled_.emplace(request.id, entry);
  if (request.id == offered_) early_.Remove(request.id);
  if (entry.spare) {
    ++spare_queued_;
  } else {
    reserved_backlog_ += entry.charge;
  }
  scheduler_->Add(request, StateAt(now));
}

void DiskQueue::Accept(const DiskRequest& request, absl::Time now) {
  if (!defers_ || !request.slot_end) return Schedule(request, now);
  deferred_.Add(request, *request.slot_end);
  ScheduleDeferred(now);
}

void DiskQueue::ScheduleDeferred(absl::Time now) {
  // The requests of a train have the same slot end, and go together.
  absl::Time due_by = now + kSlotIsNear;
  while (deferred_.size() > 0 &&
         (deferred_.first_time() <= due_by || reserved_backlog_ < kEnoughBacklog ||
          scheduled_.size() - spare_queued_ < kEnoughRequests)) {
    due_by = std::max(due_by, deferred_.first_time());
    const DiskRequest request = deferred_.first();
    deferred_.Remove(request.id);
    Schedule(request, now);
  }
}

void DiskQueue::OpenGate(absl::Time now) {
  while (const auto passed = gate_.Pass(reserved_backlog_, spare_queued_)) Schedule(*passed, now);
}

void DiskQueue::ReleaseEarlyRequests(absl::Time now) {
  while (early_.first_time() <= now) {
    const DiskRequest released = early_.first();
    RemoveEarly(released.id);
    Accept(released, now);
  }
  if (offered_ || early_.size() == 0) return;
  offered_ = early_.first().id;
  gate_.Add(early_.first(), cost_.SweepCharge(early_.first().length, /*write=*/false));
}

bool DiskQueue::RemoveEarly(uint64_t id) {
  if (!early_.Remove(id)) return false;
  if (id == offered_) gate_.Remove(*std::exchange(offered_, std::nullopt));
  return true;
}

DiskQueue::Scheduled DiskQueue::Unschedule(uint64_t id) {
  if (id == offered_) offered_.reset();
  const Scheduled entry = scheduled_.extract(id).mapped();
  if (entry.spare) {
    --spare_queued_;
  } else {
    reserved_backlog_ -= entry.charge;
  }
  return entry;
}

void DiskQueue::FollowCalibration(absl::Time now) {
  constexpr double kSmallestChange = 0.05;
  const double slowdown = calibration_.Slowdown(now);
  if (std::abs(slowdown / slowdown_in_use_ - 1) < kSmallestChange) return;
  slowdown_in_use_ = slowdown;
  scheduler_->SetCost(cost_.SlowedBy(slowdown));
}

}  // namespace ropewalk
