// RFC 8216 has a transport stream's continuity counters run on from one segment to the next, but
// each segment is made by itself. So each is given a multiple of 16 packets on every PID. Pure.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::hls {

// Four PIDs can each gain 15 packets.
inline constexpr size_t kMostRoundingBytes = size_t{4} * 15 * 188;

// `segment` is as the muxer wrote it: whole packets, and each table within one.
std::string RoundOffCounters(absl::string_view segment);

}  // namespace ropewalk::hls
