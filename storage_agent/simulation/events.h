// Simulated time: things to do, in the order of their times and then of their posting. One thread
// uses it.
#pragma once

#include <functional>
#include <queue>
#include <vector>

#include "absl/time/time.h"
#include "storage_agent/scheduler/queued_request.h"

namespace ropewalk::sim {

class Events {
 public:
  using Action = std::function<void()>;

  absl::Time now() const { return now_; }

  // A time that has passed means now.
  void At(absl::Time time, Action action);
  void After(absl::Duration delay, Action action) { At(now_ + delay, std::move(action)); }
  // Runs `action` after each `gap()`, for ever.
  void Every(std::function<absl::Duration()> gap, Action action);

  // Returns at `end`, or early once Stop has been called.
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
  std::vector<Action> actions_;  // Apart from the heap, which then moves only small things.
  std::vector<size_t> free_actions_;
};

}  // namespace ropewalk::sim
