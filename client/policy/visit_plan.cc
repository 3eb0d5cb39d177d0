#include "client/policy/visit_plan.h"

#include <algorithm>
#include <utility>

namespace ropewalk {
namespace {

// Admission leaves room behind every slot for the network and for threads to wake.
constexpr absl::Duration kSlotTolerance = absl::Milliseconds(30);

}  // namespace

void VisitPlan::Reset(absl::Time start, uint64_t buffer_bytes) {
  visits_.clear();
  start_ = start;
  buffer_bytes_ = buffer_bytes;
}

void VisitPlan::AddStrand(const Stretch& stretch, const PlannedStrand& strand, uint32_t members) {
  if (visits_.empty() || visits_.back().part != stretch.part ||
      visits_.back().strands.size() == members) {
    visits_.push_back({.offset = stretch.offset,
                       .length = stretch.length,
                       .earliest = stretch.earliest,
                       .part = stretch.part,
                       .joined = stretch.joined});
    visits_.back().strands.reserve(members);
  }
  PlannedVisit& visit = visits_.back();
  visit.earliest = std::min(visit.earliest, stretch.earliest);
  visit.deadline = strand.deadline;  // A later member's deadline is never sooner.
  visit.strands.push_back(strand);
}

void VisitPlan::MoveSlot(uint64_t sequence, absl::Time slot_start, absl::Time slot_end) {
  const auto visit = std::ranges::partition_point(
      visits_, [&](const PlannedVisit& one) { return one.strands.back().sequence < sequence; });
  if (visit == visits_.end() || visit->strands.front().sequence > sequence) return;
  PlannedStrand& strand = visit->strands[sequence - visit->strands.front().sequence];
  strand.slot_start = slot_start;
  strand.slot_end = slot_end;
}

std::deque<PlannedVisit>::const_iterator VisitPlan::EndOfNextTrain() const {
  return std::ranges::find(visits_.begin() + 1, visits_.end(), false, &PlannedVisit::joined);
}

uint64_t VisitPlan::NextTrainBytes() const {
  uint64_t bytes = 0;
  for (auto visit = visits_.begin(), end = EndOfNextTrain(); visit != end; ++visit)
    bytes += visit->length;
  return bytes;
}

bool VisitPlan::HasMissedNextSlot(absl::Time now) const {
  // A train is judged whole, before its first visit begins.
  if (next().joined) return false;
  const auto is_missed = [now](const PlannedStrand& strand) {
    return now > strand.slot_start + kSlotTolerance;
  };
  return std::any_of(visits_.begin(), EndOfNextTrain(), [&](const PlannedVisit& visit) {
    return std::ranges::any_of(visit.strands, is_missed);
  });
}

PlannedVisit VisitPlan::BeginNext() {
  PlannedVisit visit = std::move(visits_.front());
  visits_.pop_front();
  next_sequence_ = visit.strands.back().sequence + 1;
  return visit;
}

}  // namespace ropewalk
