#pragma once

#include "absl/time/time.h"
#include "mediator/admission/busy_tree.h"
#include "mediator/admission/fading_sum.h"

namespace ropewalk {

// The time that one disk keeps for viewers who seek.
//
// A seek throws a buffer away and must fill it again at once, which no seat pays for. So a new job
// is admitted only if it leaves a cushion of free time now, and leaves the time that seeks have
// lately been taking free from then on. Pure.
class SeekRoom {
 public:
  // The cushion lies within this much of the future.
  static constexpr absl::Duration kNearFuture = absl::Seconds(4);

  // Sets how long the disk would take to fill the buffers of all the jobs that may seek.
  void SetRefills(absl::Duration refills, absl::Time now);
  // Records a seek that threw away `wasted` of the disk's work.
  void RecordSeek(absl::Duration wasted, absl::Time now);

  // Returns the share of the disk's time that seats may not hold, because seeks are likely to take
  // it.
  double ShareKept(absl::Time now) const;

  // Returns whether `tree` has enough free time after a new job, which may be a player that can
  // seek too. `arrears` is work that the tree does not show.
  bool IsLeftIn(const BusyTree& tree, absl::Duration arrears, bool after_player,
                absl::Time now) const;

 private:
  static constexpr absl::Duration kMemory = absl::Seconds(180);

  absl::Duration refills_;
  absl::Time refills_set_at_ = absl::InfiniteFuture();
  FadingSum wasted_seconds_{kMemory};
  // `refills_` over time. The ratio of the two sums is how often a buffer is thrown away, which
  // holds for a growing audience too.
  FadingSum refill_seconds_{kMemory};
};

}  // namespace ropewalk
