// The rhythm of a recording, on which admission, the recorder and the disks must agree.
#pragma once

#include <algorithm>

#include "absl/time/time.h"
#include "common/block_geometry.h"
#include "common/disk_cost.h"
#include "common/units.h"

namespace ropewalk {

// Each disk of a recording is appended to once in kAppendPeriod. The append must be written within
// kAppendWindow, and its commit within a further kCommitWindow. A crash can lose two appends, which
// together stay under two seconds.
inline constexpr absl::Duration kAppendPeriod = absl::Milliseconds(750);
inline constexpr absl::Duration kAppendWindow = absl::Milliseconds(600);
inline constexpr absl::Duration kCommitWindow = absl::Milliseconds(300);
// A disk's recordings share a commit this often.
inline constexpr absl::Duration kCommitPeriod = absl::Milliseconds(500);
// An append must be durable by then: its own window, the commit under way, and its own commit.
inline constexpr absl::Duration kDurableWindow = absl::Milliseconds(1200);
// A disk aims to have written an append by then. The rest of the window is for a block that cannot
// be interrupted, and for the drive's retries.
inline constexpr absl::Duration kAppendSlotEnd = absl::Milliseconds(300);
// A disk takes no recordings if such a block can last longer than this.
inline constexpr absl::Duration kAppendGuard = absl::Milliseconds(200);
// A column may save up this much of its rate for a burst, such as a key frame.
inline constexpr double kMostCreditSeconds = 1.5;
// After this, a recording does not wait for a column that parity can stand in for.
inline constexpr absl::Duration kLongestAppend = absl::Milliseconds(1500);

// Returns the longest that another job's block can keep an append waiting on this disk.
inline absl::Duration LongestWaitOfAppend(const DiskCost& cost) {
  return cost.WorstCase(kStoredBlockBytes);
}

// Returns whether the disk is fast enough for appends to be on time beside other work.
inline bool IsFastEnoughToRecord(const DiskCost& cost) {
  return LongestWaitOfAppend(cost) <= kAppendGuard;
}

// Returns how much of the end of a recording at `rate` is kept in memory: for viewers at the live
// edge, and to ride out a burst or a slow disk.
inline uint64_t LiveTailBytes(ByteRate rate) {
  return std::clamp(rate.BytesIn(absl::Seconds(20)), 2 * kMiB, 256 * kMiB);
}

}  // namespace ropewalk
