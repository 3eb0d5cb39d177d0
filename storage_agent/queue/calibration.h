// Compares a disk's real service times with its model, over the last few seconds. Pure.
#pragma once

#include "absl/time/time.h"

namespace ropewalk {

class Calibration {
 public:
  void Observe(absl::Time now, absl::Duration modelled, absl::Duration real);

  // Never under 1: a disk that seems fast may be reading from a cache that it will not always hit.
  // It returns to 1 on an idle disk, which would otherwise be refused the work that clears its
  // name.
  double Slowdown(absl::Time now) const;

 private:
  double WeightAt(absl::Time now) const;

  absl::Time as_of_ = absl::UnixEpoch();
  double modelled_seconds_ = 0;
  double real_seconds_ = 0;
};

}  // namespace ropewalk
