#include "mediator/admission/seek_room.h"

#include <algorithm>
#include <utility>

namespace ropewalk {
namespace {

// Seeks come in bunches, so more is kept than they take on average.
constexpr double kBunching = 2;
// The first few seeks of an audience say little about how often it will seek.
constexpr double kLeastSecondsObserved = 20;
// However much viewers scrub, this much of the disk is left for new ones.
constexpr double kMostShareKept = 0.3;

// Each job that may seek adds this many refills of its buffer to the cushion, up to a ceiling. The
// ceiling rises when viewers do seek. It is lower for a new player, since refusing one player for
// the sake of seeks that others may never make would be a poor trade.
constexpr double kRefillsInCushion = 8;
constexpr absl::Duration kCushionAfterOtherJob = absl::Milliseconds(1500);
constexpr absl::Duration kCushionAfterPlayer = absl::Milliseconds(400);
constexpr absl::Duration kLargestCushion = absl::Seconds(4);
// It need not all lie in the near future, where streams must also start.
constexpr double kLargestPartAsCushion = 0.375;

constexpr absl::Duration kFarthestLookedAt = absl::Seconds(256);

}  // namespace

void SeekRoom::SetRefills(absl::Duration refills, absl::Time now) {
  const absl::Duration since =
      std::clamp(now - std::exchange(refills_set_at_, now), absl::ZeroDuration(), kMemory);
  refills_ = refills;
  refill_seconds_.Add(absl::ToDoubleSeconds(refills) * absl::ToDoubleSeconds(since), now);
}

void SeekRoom::RecordSeek(absl::Duration wasted, absl::Time now) {
  wasted_seconds_.Add(absl::ToDoubleSeconds(wasted), now);
}

double SeekRoom::ShareKept(absl::Time now) const {
  const double refills = absl::ToDoubleSeconds(refills_);
  if (refills == 0) return 0;
  const double exposure = std::max(refill_seconds_.At(now), refills * kLeastSecondsObserved);
  return std::min(kBunching * wasted_seconds_.At(now) / exposure * refills, kMostShareKept);
}

// A job that has sought may use any free time before a deadline, so it is the sum that counts.
bool SeekRoom::IsLeftIn(const BusyTree& tree, absl::Duration arrears, bool after_player,
                        absl::Time now) const {
  if (refills_ == absl::ZeroDuration()) return true;
  const absl::Duration cushion =
      std::min({refills_ * kRefillsInCushion, kLargestCushion,
                (after_player ? kCushionAfterPlayer : kCushionAfterOtherJob) +
                    absl::Seconds(wasted_seconds_.At(now))});
  const double share = ShareKept(now);
  absl::Duration busy = arrears;
  absl::Duration from;
  for (absl::Duration until = kNearFuture; until <= kFarthestLookedAt; until *= 2) {
    busy += tree.BusyIn({now + from, now + until});
    if (until - busy <
        std::min(cushion, until * kLargestPartAsCushion) + (until - kNearFuture) * share)
      return false;
    from = until;
  }
  return true;
}

}  // namespace ropewalk
