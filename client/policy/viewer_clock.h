#pragma once

#include <algorithm>

#include "absl/time/time.h"

namespace ropewalk {

// Follows where a viewer has got to in playing, in order to tell when the server has kept it
// waiting. It goes by the start that the viewer was promised, however often the job is planned
// again afterwards. Pure.
class ViewerClock {
 public:
  // `origin` is when the viewer needs the bytes that are due at zero.
  explicit ViewerClock(absl::Time origin) : origin_(origin) {}

  // Records that bytes which are `due` after the origin leave at `now`, and returns whether the
  // server has made them late. `wanted_at` is when the viewer was ready for them. A viewer who was
  // served late, or who was not reading, is taken to play on from here, so one stall counts once.
  bool RecordDelivery(absl::Duration due, absl::Time wanted_at, absl::Time now) {
    const absl::Time needed_at = origin_ + due;
    const bool late = now > std::max(needed_at, wanted_at) + kTolerance;
    if (late || wanted_at > needed_at) origin_ = now - due + kTimeToReplan;
    return late;
  }

  // Returns when the viewer needs the bytes that are `due` after the origin.
  absl::Time NeededAt(absl::Duration due) const { return origin_ + due; }

  // After a pause or a stall the job may be planned again, and this is what that may cost.
  static constexpr absl::Duration kTimeToReplan = absl::Seconds(1);

 private:
  // Players are told to allow this much for the network.
  static constexpr absl::Duration kTolerance = absl::Milliseconds(200);

  absl::Time origin_;
};

}  // namespace ropewalk
