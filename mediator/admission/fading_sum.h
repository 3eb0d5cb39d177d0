#pragma once

#include <cmath>

#include "absl/time/time.h"

namespace ropewalk {

// A sum in which each amount counts for less as it ages. A value.
class FadingSum {
 public:
  // An amount fades by a factor of e in each `memory`.
  explicit FadingSum(absl::Duration memory) : memory_(memory) {}

  // `now` must not go back.
  void Add(double amount, absl::Time now) {
    sum_ = At(now) + amount;
    as_of_ = now;
  }

  double At(absl::Time now) const {
    return sum_ * std::exp(-absl::FDivDuration(now - as_of_, memory_));
  }
  // Returns how much has lately been added each second.
  double RateAt(absl::Time now) const { return At(now) / absl::ToDoubleSeconds(memory_); }

 private:
  absl::Duration memory_;
  double sum_ = 0;
  absl::Time as_of_ = absl::UnixEpoch();
};

}  // namespace ropewalk
