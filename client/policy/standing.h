// Two small state machines: how a job's plan, and its copy of its objects' layouts, stand with the
// mediator.
#pragma once

#include "absl/time/time.h"

namespace ropewalk {

// Whether the mediator knows the plan that a job is carrying out. A plan that it does not know has
// no slots, so the job asks for a new one as soon as a mediator answers.
class PlanStanding {
 public:
  // The job has had the mediator's answer to a request for a plan, or has no use for a new plan.
  void Settle() { state_ = State::kSettled; }

  // No mediator made a plan when asked, so the job made its own.
  void Improvise() { state_ = State::kImprovised; }

  // A mediator that knows the job has renewed its lease.
  void LeaseRenewed() {
    if (state_ == State::kImprovised) state_ = State::kReplanDue;
  }

  // A new mediator has seated the job again, with no slots. A job in spare time needs none.
  void Resumed(bool has_deadlines) {
    if (has_deadlines) {
      state_ = State::kReplanDue;
    } else if (state_ == State::kImprovised) {
      state_ = State::kSettled;
    }
  }

  // Whether the plan has no slots, and a mediator is there to give it some.
  bool is_replan_due() const { return state_ == State::kReplanDue; }

 private:
  enum class State { kSettled, kImprovised, kReplanDue };

  State state_ = State::kSettled;
};

// Whether a repair has moved a column of the job's objects to another disk. To follow is to ask
// the mediator for the new layouts, and for slots on the new disks.
class LayoutStanding {
 public:
  // The mediator says that a column has moved. That is ignored for a while after a failed follow.
  void ObjectMoved(absl::Time now) {
    if (now >= retry_at_) state_ = State::kFollowDue;
  }

  // A mediator that knows the job has renewed its lease, so an unanswered follow can be repeated.
  void LeaseRenewed(absl::Time now) {
    if (state_ == State::kFollowUnanswered) ObjectMoved(now);
  }

  // The job is asking the mediator. If it gets the layouts, there is nothing more to record.
  void BeginFollow() { state_ = State::kSettled; }

  // The mediator gave no layouts, as when the new disk has no time to spare.
  void FollowRefused(absl::Time now) { retry_at_ = now + kRetryPause; }

  // No mediator answered.
  void FollowUnanswered(absl::Time now) {
    retry_at_ = now + kRetryPause;
    if (state_ == State::kSettled) state_ = State::kFollowUnanswered;
  }

  // Whether the job should follow as soon as it has no strand on its way.
  bool is_follow_due() const { return state_ == State::kFollowDue; }

 private:
  enum class State { kSettled, kFollowDue, kFollowUnanswered };
  static constexpr absl::Duration kRetryPause = absl::Seconds(5);

  State state_ = State::kSettled;
  absl::Time retry_at_ = absl::InfinitePast();
};

}  // namespace ropewalk
