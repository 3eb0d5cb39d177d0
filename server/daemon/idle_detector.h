// Tells when the process has had next to nothing to do, so that giving memory back holds up nobody.
#pragma once

#include <ctime>
#include <utility>

#include "absl/time/time.h"

namespace ropewalk {

class IdleDetector {
 public:
  // Returns whether the process has used next to no processor time since the last period began. It
  // looks once a period, and returns false in between.
  bool HasBeenIdle(absl::Time now) {
    if (now < looked_at_ + kPeriod) return false;
    looked_at_ = now;
    const absl::Duration worked = absl::Seconds(std::clock()) / CLOCKS_PER_SEC;
    return worked - std::exchange(worked_, worked) < kPeriod * kIdleRatio;
  }

 private:
  static constexpr absl::Duration kPeriod = absl::Seconds(5);
  static constexpr double kIdleRatio = 0.02;

  absl::Time looked_at_;
  absl::Duration worked_;
};

}  // namespace ropewalk
