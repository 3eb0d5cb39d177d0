// The rhythm of a recording, on which admission, the recorder and the disks must agree.
#pragma once

#include <algorithm>

#include "absl/time/time.h"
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

// Returns how much of the end of a recording at `rate` is kept in memory: for viewers at the live
// edge, and to ride out a burst or a slow disk.
inline uint64_t LiveTailBytes(ByteRate rate) {
  return std::clamp(rate.BytesIn(absl::Seconds(20)), 2 * kMiB, 256 * kMiB);
}

}  // namespace ropewalk
