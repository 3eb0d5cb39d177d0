// Compares a disk's real service times with its model, over the last few seconds. Pure.
#pragma once

#include "absl/time/time.h"

namespace ropewalk {

class Calibration {
 public:
  // Records that a request took `real`, where the cost model said `modelled`. `now` must not go
  // back.
  void Observe(absl::Time now, absl::Duration modelled, absl::Duration real);

  // Returns how many times longer recent requests took than the model said. It is never under 1,
  // since a disk that seems fast may be reading from a cache that it will not always hit. On an
  // idle disk it decays to 1; otherwise a disk that was once slow would never be given the work
  // that shows it has recovered.
  double Slowdown(absl::Time now) const;

 private:
  // Returns how much the sums below, last updated at `as_of_`, still count at `now`.
  double WeightAt(absl::Time now) const;

  absl::Time as_of_ = absl::UnixEpoch();
  double modelled_seconds_ = 0;
  double real_seconds_ = 0;
};

}  // namespace ropewalk
