#include "storage_agent/scheduler/write_rate_estimator.h"

#include <algorithm>
#include <cmath>

#include "common/check.h"

namespace ropewalk {

WriteRateEstimator::WriteRateEstimator(size_t window, double threshold)
    : window_(window), threshold_(threshold) {
  ROPEWALK_CHECK(window > 0);
}

void WriteRateEstimator::RecordArrival(absl::Time now) {
  arrivals_.push_back(now);
  const size_t gaps = std::min(arrivals_.size() - 1, window_);
  if (arrivals_.size() > gaps + 1) arrivals_.pop_front();
  // A burst within one tick of the clock says nothing about the rate.
  if (now <= arrivals_.front()) return;
  const double average = static_cast<double>(gaps) / absl::ToDoubleSeconds(now - arrivals_.front());
  if (std::abs(average - writes_per_second_) > threshold_) writes_per_second_ = average;
}

}  // namespace ropewalk
