#include "storage_agent/queue/calibration.h"

#include <algorithm>
#include <cmath>

namespace ropewalk {
namespace {

constexpr absl::Duration kDecayTime = absl::Seconds(3);
// The model is credited with this much good service, so that one slow request proves little.
constexpr double kPriorSeconds = 0.2;

}  // namespace

void Calibration::Observe(absl::Time now, absl::Duration modelled, absl::Duration real) {
  const double weight = WeightAt(now);
  modelled_seconds_ = modelled_seconds_ * weight + absl::ToDoubleSeconds(modelled);
  real_seconds_ = real_seconds_ * weight + absl::ToDoubleSeconds(real);
  as_of_ = now;
}

double Calibration::Slowdown(absl::Time now) const {
  const double weight = WeightAt(now);
  return std::max(
      1.0, (real_seconds_ * weight + kPriorSeconds) / (modelled_seconds_ * weight + kPriorSeconds));
}

double Calibration::WeightAt(absl::Time now) const {
  return std::exp(-absl::FDivDuration(now - as_of_, kDecayTime));
}

}  // namespace ropewalk
