#include "storage_agent/simulation/events.h"

#include <utility>

namespace ropewalk::sim {

void Events::At(absl::Time time, Action action) {
  if (free_actions_.empty()) {
    free_actions_.push_back(actions_.size());
    actions_.emplace_back();
  }
  const size_t index = free_actions_.back();
  free_actions_.pop_back();
  actions_[index] = std::move(action);
  due_.push({ToNanos(std::max(time, now_)), ++posted_, index});
}

void Events::Every(std::function<absl::Duration()> gap, Action action) {
  const absl::Duration delay = gap();
  After(delay, [this, gap = std::move(gap), action = std::move(action)]() mutable {
    action();
    Every(std::move(gap), std::move(action));
  });
}

void Events::RunUntil(absl::Time end) {
  const Nanos last = ToNanos(end);
  while (!due_.empty() && due_.top().time <= last) {
    const Due next = due_.top();
    due_.pop();
    now_ = absl::FromUnixNanos(next.time);
    const Action action = std::move(actions_[next.action]);
    free_actions_.push_back(next.action);
    action();
    if (std::exchange(stopped_, false)) return;
  }
  if (end != absl::InfiniteFuture()) now_ = end;
}

}  // namespace ropewalk::sim
