#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <set>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/time/time.h"
#include "client/policy/demand_span.h"
#include "client/policy/visit_plan.h"
#include "common/object_layout.h"
#include "common/units.h"

namespace ropewalk {

// Whether parity makes up for `column` together with the columns that `object` lacks already.
bool CanDoWithout(const ObjectLayout& object, size_t column);

// A stripe that is on its way to the disks.
struct StripeWrite {
  PlannedVisit visit;
  std::set<uint32_t> awaited;  // The members not yet written. The caller erases each that answers.

  // When it stops waiting for members that it can do without: shortly before its deadline.
  absl::Time GiveUpTime() const { return visit.deadline - absl::Milliseconds(20); }
};

// Decides when a write sends each stripe, when the rest must be planned again, and when a stripe
// stops waiting for a disk. With a rate, stripes go no faster than that rate, which paces a faster
// source; a slower source misses its slots, and is planned again.
class WriteSchedule {
 public:
  // What FindOverdue found.
  struct Overdue {
    std::optional<size_t> column;                        // A column to give up now.
    absl::Time check_again_at = absl::InfiniteFuture();  // Set only if there is no such column.
  };

  // `rate` is zero for spare time. `size_bytes` is empty if the object's size is not known. The
  // source begins at `start`. `object` outlives the schedule; the caller adds to the columns that
  // it lacks.
  WriteSchedule(const ObjectLayout& object, ByteRate rate, std::optional<uint64_t> size_bytes,
                absl::Time start)
      : object_(object), rate_(rate), size_bytes_(size_bytes), next_stripe_from_(start) {}

  // Returns when to send the next stripe, of `length` bytes: when a source at exactly the rate
  // would have filled it. Call it once for each stripe of a write with a rate.
  absl::Time ScheduleStripe(uint64_t length);

  // Whether the stripe that is to be sent at `now` has no slot left in `plan`.
  static bool NeedsReplan(const VisitPlan& plan, absl::Time now) {
    return plan.empty() || plan.HasMissedNextSlot(now);
  }
  // The demand to plan: a stripe of `ready_bytes` at once, and at the rate what follows it. That
  // is the rest of the object, which may be nothing, or a few stripes if its size is not known.
  std::vector<DemandSpan> DemandAhead(uint64_t ready_bytes) const;
  // Paces the stripes that follow from `now`, when a new plan has come.
  void FinishReplan(absl::Time now) { next_stripe_from_ = now; }

  // Adds the next stripe to `plan`, for a write in spare time, for which the mediator plans none.
  void PlanInSpareTime(VisitPlan& plan, uint64_t length) const;

  // Removes the next visit from `plan`, which must not be empty, for a stripe of `length` bytes.
  // The caller sends its awaited members, which are all but those in columns that the object lacks.
  // The result stays where it is until RemoveCompleted or Clear removes it.
  StripeWrite& BeginStripe(VisitPlan& plan, uint64_t length);

  // Looks for a column that is about to make a stripe late, and that parity can make up for.
  Overdue FindOverdue(absl::Time now) const;

  // Stops waiting for `column` in every stripe, and calls `withdraw` for each strand sent there.
  void StopAwaiting(size_t column,
                    absl::FunctionRef<void(const PlannedVisit&, uint32_t member)> withdraw);

  // Removes the stripes that await no member, and calls `completed` for each.
  void RemoveCompleted(absl::FunctionRef<void(const PlannedVisit&)> completed);

  // Forgets the stripes that are on their way.
  void Clear() { stripes_.clear(); }

  std::optional<uint64_t> size_bytes() const { return size_bytes_; }
  // The bytes of all the stripes that have begun.
  uint64_t sent_bytes() const { return sent_bytes_; }

 private:
  const ObjectLayout& object_;
  const ByteRate rate_;
  const std::optional<uint64_t> size_bytes_;
  absl::Time
      next_stripe_from_;  // When a source at exactly the rate begins to fill the next stripe.
  uint64_t sent_bytes_ = 0;
  std::list<StripeWrite> stripes_;
};

}  // namespace ropewalk
