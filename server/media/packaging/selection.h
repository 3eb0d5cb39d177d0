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
  // Those before it, and the few in `history`, are only read, to learn how the rest were spliced.
  size_t first_written = 0;
  std::vector<uint32_t> history;  // Before `begin`, latest first.
};

// Whether it has pictures that are decoded but not shown.
bool HidesFrames(const TrackRun& run);

struct Selection {
  absl::Duration start;
  absl::Duration end;
  std::vector<TrackRun> runs;  // One for each track asked for, in order. Some may be empty.
  bool open_ended = false;     // The runs will be carried on.
};

// A time that was printed to the millisecond, or is a frame's own, still finds that frame.
inline constexpr absl::Duration kRoundingSlack = absl::Microseconds(500);

// The first packet that is decoded at or after `time`.
size_t FirstDecodedFrom(const Track& track, absl::Duration time);
// Where decoding must begin for the track to be seen or heard at `time`.
size_t EntryPoint(const Track& track, absl::Duration time);
// The same for the last picture whose time `is_by_then`.
size_t PictureEntry(const Track& track, const std::function<bool(int64_t pts)>& is_by_then);
// Just after the last packet that is shown before `time`.
size_t ExitPoint(const Track& track, absl::Duration time);

// When the frame is shown that comes so many after the one at `from`, or the first or the last.
absl::Duration StepFrames(const Track& track, absl::Duration from, int64_t frames);

// For a run that is to be taken up at the key frame `key`: what a splicer must see before it.
std::vector<uint32_t> SpliceHistory(const TrackRun& run, size_t key);

// Starts at the first picture track's key frame at or before `from`. The tracks have packets.
Selection Select(const std::vector<const Track*>& tracks, absl::Duration from, absl::Duration to,
                 absl::Duration title_duration);

// Goes through the packets of several runs in order of decoding time.
class PacketWalk {
 public:
  struct Step {
    size_t run = 0;
    size_t number = 0;  // In the run's track.
    const Packet* packet = nullptr;
    int64_t microseconds = 0;
  };

  explicit PacketWalk(std::vector<TrackRun> runs);
  std::optional<Step> Next();

 private:
  void Settle(size_t run);

  std::vector<TrackRun> left_;
  std::vector<int64_t> next_microseconds_;
};

}  // namespace ropewalk::media
