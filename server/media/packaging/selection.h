// Which packets of which tracks make up a stretch of a title, and the order in which they go out.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "server/media/index/media_index.h"

namespace ropewalk::media {

// The packets [begin, end) of a track, without those shown before `first_pts`: after a seek, the
// leading frames of an open GOP refer to a frame that is not sent.
struct TrackRun {
  const Track* track = nullptr;
  size_t begin = 0;
  size_t end = 0;
  int64_t first_pts = INT64_MIN;
  // Packets before this one are read but not written. They, and those in `history`, bring the H.264
  // splicer to the state that it would have in the whole stream.
  size_t first_written = 0;
  std::vector<uint32_t> history;  // Packets before `begin` to read first, the latest first.
};

// Whether the run has pictures that are decoded but not shown.
bool HidesFrames(const TrackRun& run);

// The packets for the title's times from `start` to `end`.
struct Selection {
  absl::Duration start;
  absl::Duration end;
  std::vector<TrackRun> runs;  // One for each track asked for, in order. Some may be empty.
  bool open_ended = false;     // Packets beyond the runs' ends may follow.
};

// A time that was printed to the millisecond, or is a frame's own, still finds that frame.
inline constexpr absl::Duration kRoundingSlack = absl::Microseconds(500);

// Returns the first packet that is decoded at or after `time`, or the number of packets if none is.
size_t FirstDecodedFrom(const Track& track, absl::Duration time);
// Returns the packet at which decoding must begin for the track to be seen or heard at `time`.
size_t EntryPoint(const Track& track, absl::Duration time);
// Returns the packet at which decoding must begin to show the last picture whose time satisfies
// `is_by_then`: the key frame before it, or the start of the last whole refresh if that is later.
size_t PictureEntry(const Track& track, const std::function<bool(int64_t pts)>& is_by_then);
// Returns the place in `track.keys` of the last key frame at or before `packet`. Refreshes do not
// count. Returns 0 if there is no such key frame, even if `track.keys` is empty.
size_t LastKeyAtOrBefore(const Track& track, size_t packet);
// Returns the number after that of the last packet that is shown before `time`.
size_t ExitPoint(const Track& track, absl::Duration time);

// Returns the time of the frame that is shown `frames` after the one at `from`, or before it if
// `frames` is negative. It stops at the first and the last frame.
absl::Duration StepFrames(const Track& track, absl::Duration from, int64_t frames);

// Returns the `history` for resuming `run` at the packet `key`, a key frame. It is empty unless an
// earlier splice still changes how frames are numbered there.
std::vector<uint32_t> SpliceHistory(const TrackRun& run, size_t key);

// Selects the tracks' packets from the first picture track's entry point for `from`, up to `to`.
// There must be at least one track, and each must have packets.
Selection Select(const std::vector<const Track*>& tracks, absl::Duration from, absl::Duration to,
                 absl::Duration title_duration);

// Goes through the packets of several runs in order of decoding time.
class PacketWalk {
 public:
  struct Step {
    size_t run = 0;     // Which of the runs the packet belongs to.
    size_t number = 0;  // The packet's number in that run's track.
    const Packet* packet = nullptr;
    int64_t microseconds = 0;  // When it is decoded, in the title's time.
  };

  // The runs' tracks must outlive the walk.
  explicit PacketWalk(std::vector<TrackRun> runs);
  // Returns the next packet, or nothing after the last. On a tie, the earlier run goes first.
  std::optional<Step> Next();

 private:
  // Passes over the packets that the run leaves out, and notes when its next one is decoded.
  void FindNextOf(size_t run);

  std::vector<TrackRun> remaining_;
  std::vector<int64_t> next_microseconds_;  // INT64_MAX for a run that has ended.
};

}  // namespace ropewalk::media
