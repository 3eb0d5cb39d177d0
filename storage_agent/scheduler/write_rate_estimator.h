// The running estimate of how often writes arrive (MC-QoS, section 4.6). A value.
#pragma once

#include <cstddef>
#include <deque>

#include "absl/time/time.h"

namespace ropewalk {

class WriteRateEstimator {
 public:
  // Averages the last `window` gaps between arrivals (k), and adopts a new average only when it
  // differs from the current one by more than `threshold` writes a second (epsilon).
  WriteRateEstimator(size_t window, double threshold);

  // Records that a write arrived at `now`, which must not go back.
  void RecordArrival(absl::Time now);

  // Returns the estimate, which is zero until two writes have arrived at different times.
  double writes_per_second() const { return writes_per_second_; }

 private:
  size_t window_;
  double threshold_;
  std::deque<absl::Time> arrivals_;
  double writes_per_second_ = 0;
};

}  // namespace ropewalk
