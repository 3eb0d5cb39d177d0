// Turns the times that a demuxer reports, with their holes and jumps, into ones a muxer accepts.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "server/media/index/packet_table.h"

namespace ropewalk::media {

// Stands for a time that the container does not give.
inline constexpr int64_t kNoTime = std::numeric_limits<int64_t>::min();

// A place where a track's clock jumps. Times are in its ticks.
struct ClockBreak {
  int64_t at = 0;       // The time that was expected next.
  int64_t step = 0;     // How far the clock jumped from there, backwards if negative.
  bool closed = false;  // Whether later times are shifted to follow on. Otherwise a hole is left.
};

// Makes the times of one track of a transport or program stream run on where its 90 kHz clock jumps
// back by half a second or forward by ten.
class ClockCorrector {
 public:
  // Shifts the times of the track's next packet, and returns the break just before it, if any. The
  // tracks of a program share `program_shift`, so that they stay in step across a jump. A track
  // that is not `steady`, such as subtitles, cannot tell a jump from a silence, and only follows
  // the others.
  std::optional<ClockBreak> Correct(Packet& packet, bool steady, int64_t& program_shift);

 private:
  int64_t shift_ = 0;
  int64_t expected_ = kNoTime;  // When the next packet should be decoded.
};

// Gives every packet both times, with `dts` in order and never after `pts`. There must be at least
// one packet. `frame_ticks` is the duration for packets that have none, or zero if it is not known.
// `order_counts`, if given, has a number for each packet that rises in the order of showing.
void RepairTimestamps(std::vector<Packet>& packets, const StoredTrack& track, int64_t frame_ticks,
                      std::span<const int64_t> order_counts = {});

}  // namespace ropewalk::media
