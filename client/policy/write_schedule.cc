#include "client/policy/write_schedule.h"

#include <algorithm>

namespace ropewalk {
namespace {

// How far ahead a write of unknown size is planned.
constexpr uint64_t kHorizonStripes = 16;

}  // namespace

bool CanDoWithout(const ObjectLayout& object, size_t column) {
  const auto lost = [&](size_t other) { return other == column || object.lacking.contains(other); };
  return object.CountInGroup(column, lost) <= object.redundancy.parity;
}

absl::Time WriteSchedule::ScheduleStripe(uint64_t length) {
  return next_stripe_from_ += rate_.TimeFor(length);
}

std::vector<DemandSpan> WriteSchedule::DemandAhead(uint64_t ready_bytes) const {
  const uint64_t from = sent_bytes_ + ready_bytes;
  const uint64_t coming =
      size_bytes_ ? *size_bytes_ - from : kHorizonStripes * object_.stripe_bytes();
  return {{sent_bytes_, ready_bytes},
          {from, coming, 0, absl::ToDoubleSeconds(rate_.TimeFor(coming))}};
}

void WriteSchedule::PlanInSpareTime(VisitPlan& plan, uint64_t length) const {
  const uint32_t members = object_.redundancy.members();
  for (uint32_t member = 0; member < members; ++member) {
    // The number of a block serves as the sequence number of its strand.
    plan.AddStrand({.offset = sent_bytes_, .length = length},
                   {.sequence = object_.BlockOf(object_.StripeAt(sent_bytes_), member)}, members);
  }
}

StripeWrite& WriteSchedule::BeginStripe(VisitPlan& plan, uint64_t length) {
  sent_bytes_ += length;
  StripeWrite& stripe = stripes_.emplace_back(StripeWrite{plan.BeginNext()});
  stripe.visit.length = length;  // The last of an object of unknown size is shorter than planned.
  for (uint32_t member = 0; member < object_.redundancy.members(); ++member) {
    if (!object_.lacking.contains(stripe.visit.ColumnOf(object_, member)))
      stripe.awaited.insert(member);
  }
  return stripe;
}

WriteSchedule::Overdue WriteSchedule::FindOverdue(absl::Time now) const {
  Overdue overdue;
  for (const StripeWrite& stripe : stripes_) {
    const absl::Time give_up_at = stripe.GiveUpTime();
    const size_t column = stripe.visit.ColumnOf(object_, *stripe.awaited.begin());
    if (now < give_up_at) {
      overdue.check_again_at = std::min(overdue.check_again_at, give_up_at);
    } else if (stripe.awaited.size() <= object_.redundancy.parity &&
               CanDoWithout(object_, column)) {
      return {.column = column};
    }
  }
  return overdue;
}

void WriteSchedule::StopAwaiting(
    size_t column, absl::FunctionRef<void(const PlannedVisit&, uint32_t member)> withdraw) {
  for (StripeWrite& stripe : stripes_) {
    std::erase_if(stripe.awaited, [&](uint32_t member) {
      if (stripe.visit.ColumnOf(object_, member) != column) return false;
      withdraw(stripe.visit, member);
      return true;
    });
  }
}

void WriteSchedule::RemoveCompleted(absl::FunctionRef<void(const PlannedVisit&)> completed) {
  stripes_.remove_if([&](const StripeWrite& stripe) {
    if (stripe.awaited.empty()) completed(stripe.visit);
    return stripe.awaited.empty();
  });
}

}  // namespace ropewalk
