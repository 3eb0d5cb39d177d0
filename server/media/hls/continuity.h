// RFC 8216 has a transport stream's continuity counters run on from one segment to the next, but
// each segment is made by itself. So each is given a multiple of 16 packets on every PID, which
// brings the four-bit counters back to zero.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::hls {

// The most that RoundOffCounters adds to a segment: four PIDs can each gain 15 packets.
inline constexpr size_t kMostRoundingBytes = size_t{4} * 15 * 188;

// Returns the segment with counters that run from 0 and end at 15 on every PID, and without its
// service description table. The payloads are unchanged, except that tables may be repeated.
// `segment` must be as the muxer wrote it: whole packets, and each table within one.
std::string RoundOffCounters(absl::string_view segment);

}  // namespace ropewalk::hls
