// Turns the times that a demuxer reports, with their holes and jumps, into ones a muxer accepts.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include <optional>
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

inline constexpr int64_t kNoTime = std::numeric_limits<int64_t>::min();

// Where a track's clock does not follow on, in its ticks.
struct ClockBreak {
  int64_t at = 0;
  int64_t step = 0;
  bool closed = false;  // Otherwise it is left as a hole.
};

// Joins the pieces of a TS or PS whose 90 kHz clock jumps. One for each track. The tracks of a
// program share `program_shift`, so that they stay in step across a jump.
class ClockSplicer {
 public:
  // A track that is not `steady`, such as subtitles, cannot tell a jump from a silence.
  std::optional<ClockBreak> Splice(Packet& packet, bool steady, int64_t& program_shift);

 private:
  int64_t shift_ = 0;
  int64_t expected_ = kNoTime;
};

// Gives every packet both times and a duration, with `dts` in order and never after `pts`.
// `frame_ticks` is the usual duration, if known. `counts`, if given, rise in the order of showing.
void RepairTimestamps(std::vector<Packet>& packets, const StoredTrack& track, int64_t frame_ticks,
                      std::span<const int64_t> counts = {});

}  // namespace ropewalk::media
