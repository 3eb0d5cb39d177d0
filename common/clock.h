// The source of time for everything that is not pure policy. Times from a Clock are monotonic and
// mean nothing on another machine: deadlines cross machines as durations.
#pragma once

#include <algorithm>
#include <chrono>

#include "absl/time/time.h"

namespace ropewalk {

class Clock {
 public:
  virtual ~Clock() = default;
  virtual absl::Time Now() const = 0;
};

// The machine's monotonic clock. Thread-safe.
class SteadyClock final : public Clock {
 public:
  absl::Time Now() const override {
    return absl::UnixEpoch() +
           absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
  }
};

// A clock that starts at the Unix epoch and moves only when told to. For tests and simulation, on
// one thread.
class ModelledClock final : public Clock {
 public:
  absl::Time Now() const override { return now_; }
  void Advance(absl::Duration time) { now_ += time; }

  // Moves the clock to `time`, unless it is already later.
  void AdvanceTo(absl::Time time) { now_ = std::max(now_, time); }

 private:
  absl::Time now_ = absl::UnixEpoch();
};

}  // namespace ropewalk
