#pragma once

// The rhythm of a recording, on which admission, the recorder and the disks must agree.

#include <algorithm>

#include "absl/time/time.h"
#include "common/units.h"

namespace ropewalk {

// Each member is appended to this often, and has this long for it. A commit then has its own time.
// What a crash can take is two appends' worth, which together stay under two seconds.
inline constexpr absl::Duration kAppendPeriod = absl::Milliseconds(750);
inline constexpr absl::Duration kAppendWindow = absl::Milliseconds(600);
inline constexpr absl::Duration kCommitWindow = absl::Milliseconds(300);
// A disk's recordings share a commit this often.
inline constexpr absl::Duration kCommitPeriod = absl::Milliseconds(500);

// How much of a recording's end is kept in memory: for viewers at the live edge, and to ride out a
// burst or a slow disk.
inline uint64_t LiveTailBytes(ByteRate rate) {
  return std::clamp(rate.BytesIn(absl::Seconds(20)), 2 * kMiB, 256 * kMiB);
}

}  // namespace ropewalk
