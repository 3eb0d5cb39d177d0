#include "mediator/admission/seek_room.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace ropewalk {
namespace {
double K(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }

// Seeks come in bunches, so more is kept than they take on average.
const double kBunching = K("BU", 1.5);
// However much viewers scrub, this much of the disk is left for new ones.
constexpr double kMostShareKept = 0.3;

// Each job that may seek adds this many refills of its buffer to the cushion, up to a ceiling. The
// ceiling rises when viewers do seek.
constexpr double kRefillsInCushion = 8;
const absl::Duration kCushionWithoutSeeks = absl::Milliseconds(K("KF", 600));
const absl::Duration kLargestCushion = absl::Milliseconds(K("LC", 2000));
const double kFloorKept = K("FK", 0);

const absl::Duration kFarthestLookedAt = absl::Seconds(K("FL", 256));

}  // namespace

void SeekRoom::RecordSeek(absl::Duration wasted, absl::Time now) {
  wasted_seconds_.Add(absl::ToDoubleSeconds(wasted), now);
}

double SeekRoom::ShareKept(absl::Time now) const {
  return std::min(kBunching * wasted_seconds_.RateAt(now), kMostShareKept);
}

// A job that has sought may use any free time before a deadline, so it is the sum that counts.
bool SeekRoom::IsLeftIn(const BusyTree& tree, absl::Duration refills, absl::Duration arrears,
                        absl::Time now) const {
  if (refills == absl::ZeroDuration()) return true;
  const absl::Duration cushion =
      std::min({refills * kRefillsInCushion, kLargestCushion,
                kCushionWithoutSeeks + absl::Seconds(wasted_seconds_.At(now))});
  const double share = ShareKept(now) + kFloorKept;
  absl::Duration busy = arrears;
  absl::Duration from;
  for (absl::Duration until = kNearFuture; until <= kFarthestLookedAt; until *= 2) {
    busy += tree.BusyIn({now + from, now + until});
    if (until - busy < cushion + (until - kNearFuture) * share) return false;
    from = until;
  }
  return true;
}

}  // namespace ropewalk
