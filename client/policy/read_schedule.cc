#include "client/policy/read_schedule.h"

#include <algorithm>
#include <utility>

namespace ropewalk {
namespace {

uint64_t TotalBytes(const std::vector<DemandSpan>& spans) {
  uint64_t bytes = 0;
  for (const DemandSpan& span : spans) bytes += span.length;
  return bytes;
}

}  // namespace

ReadSchedule::ReadSchedule(std::vector<DemandSpan> demand, absl::Time origin, Pace pace)
    : pace_(pace), demand_(std::move(demand)), total_bytes_(TotalBytes(demand_)), origin_(origin) {}

ReadSchedule::Step ReadSchedule::NextStep(const VisitPlan& plan, absl::Time now) const {
  if (!origin_ || origin_to_keep_) return Step::kReplan;
  if (plan.empty()) return Step::kIdle;
  if (BytesShortOfRoom(plan) > 0) return Step::kAwaitRoom;
  if (plan.HasMissedNextSlot(now)) return Step::kReplan;
  return pace_ == Pace::kInWindows && now < plan.next().earliest ? Step::kAwaitWindow
                                                                 : Step::kBeginVisit;
}

PlannedVisit ReadSchedule::BeginVisit(VisitPlan& plan) {
  asked_ += plan.next().length;
  return plan.BeginNext();
}

uint64_t ReadSchedule::BytesShortOfRoom(const VisitPlan& plan) const {
  const uint64_t buffered = asked_ - taken_;
  const uint64_t wanted = buffered + plan.NextTrainBytes();
  return std::min(buffered, wanted - std::min(wanted, plan.buffer_bytes()));
}

void ReadSchedule::Seek(std::vector<DemandSpan> demand, std::optional<absl::Time> origin) {
  demand_ = std::move(demand);
  total_bytes_ = TotalBytes(demand_);
  asked_ = taken_ = 0;
  origin_.reset();
  origin_to_keep_ = origin;
}

void ReadSchedule::Extend(const std::vector<DemandSpan>& more, absl::Time origin) {
  // Spans that have been taken whole are forgotten, so that an endless demand stays short.
  auto unused = demand_.begin();
  for (; unused != demand_.end() && unused->length <= taken_; ++unused) {
    taken_ -= unused->length;
    asked_ -= unused->length;
    total_bytes_ -= unused->length;
  }
  demand_.erase(demand_.begin(), unused);
  demand_.insert(demand_.end(), more.begin(), more.end());
  total_bytes_ += TotalBytes(more);
  origin_to_keep_ = origin;
}

void ReadSchedule::ReplanAtSamePace(const VisitPlan& plan, absl::Time now) {
  if (plan.empty() || !origin_ || origin_to_keep_) return;
  if (*origin_ + RestOfDemand().after_origin > now) origin_to_keep_ = origin_;
}

ReadSchedule::Rest ReadSchedule::BeginReplan() {
  Rest rest = RestOfDemand();
  if (origin_to_keep_) rest.start = *origin_to_keep_ + rest.after_origin;
  origin_to_keep_.reset();
  return rest;
}

void ReadSchedule::FinishReplan(const Rest& rest, const VisitPlan& plan) {
  origin_ = plan.start() - rest.after_origin;
}

ReadSchedule::Rest ReadSchedule::RestOfDemand() const {
  Rest rest{.held_bytes = asked_ - taken_};
  rest.spans.reserve(demand_.size());
  uint64_t to_skip = taken_;
  double starts_at = 0;
  for (DemandSpan span : demand_) {
    if (to_skip >= span.length) {
      to_skip -= span.length;
      continue;
    }
    if (rest.spans.empty()) {
      const double along = static_cast<double>(to_skip) / static_cast<double>(span.length);
      starts_at = std::min(span.to_seconds,
                           span.from_seconds + along * (span.to_seconds - span.from_seconds));
      span.from_seconds = starts_at;
      span.offset += to_skip;
      span.length -= std::exchange(to_skip, 0);
    }
    span.from_seconds -= starts_at;
    span.to_seconds -= starts_at;
    rest.spans.push_back(span);
  }
  rest.after_origin = absl::Seconds(starts_at);
  return rest;
}

}  // namespace ropewalk
