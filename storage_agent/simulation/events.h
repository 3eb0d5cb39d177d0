#pragma once

#include <functional>
#include <queue>
#include <vector>

#include "absl/time/time.h"
#include "storage_agent/scheduler/queued_request.h"

namespace ropewalk::sim {

// The clock of a simulation, and its queue of actions. They run in the order of their times, and
// then of their posting. Time begins at the Unix epoch. One thread uses it.
class Events {
 public:
  using Action = std::function<void()>;

  absl::Time now() const { return now_; }

  // Posts `action` to run at `time`, or as soon as it can if that has passed.
  void At(absl::Time time, Action action);
  void After(absl::Duration delay, Action action) { At(now_ + delay, std::move(action)); }
  // Runs `action` after each `gap()`, for ever.
  void Every(std::function<absl::Duration()> gap, Action action);

  // Runs the actions that are due by `end`, and leaves the clock there. It returns early, after the
  // action in hand, if Stop is called.
  void RunUntil(absl::Time end);
  void RunFor(absl::Duration time) { RunUntil(now_ + time); }
  void Stop() { stopped_ = true; }

 private:
  struct Due {
    Nanos time;
    uint64_t order;
    size_t action;

    bool operator<(const Due& other) const {
      return time != other.time ? time > other.time : order > other.order;
    }
  };

  absl::Time now_ = absl::UnixEpoch();
  bool stopped_ = false;
  uint64_t posted_ = 0;
  std::priority_queue<Due> due_;
  std::vector<Action> actions_;  // Kept out of `due_`, so that the heap moves only small entries.
  std::vector<size_t> free_actions_;
};

}  // namespace ropewalk::sim
