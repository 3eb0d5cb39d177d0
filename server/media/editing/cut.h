// Works out which frames of a picture track a clip holds, and which of them an edit can share with
// its source instead of encoding them anew. Integer times are in the track's ticks.
#pragma once

#include "server/media/index/media_index.h"

namespace ropewalk::media {

// Consecutive frames, named by the times at which the first and the last are shown.
struct FrameRange {
  int64_t first = 0;
  int64_t last = 0;
};

// The packets [begin, end).
struct PacketRange {
  size_t begin = 0;
  size_t end = 0;
};

// Packets that decode by themselves to exactly `frames`, once any that are shown before
// `frames.first` are left out.
struct SharedRun {
  PacketRange packets;
  FrameRange frames;
};

// Returns the frames that begin at or after `from` and before `to`, or nothing if there are none.
// Hidden frames do not count.
std::optional<FrameRange> FramesBetween(const Track& track, absl::Duration from, absl::Duration to);

// Returns `frames` widened back to a key frame and on to the next, so that all can be shared.
// Returns nothing if they all come before the first key frame.
std::optional<FrameRange> Snap(const Track& track, FrameRange frames);

// Returns the run from the first key frame among `frames`, as far as they go without needing a
// frame beyond them. Returns nothing if there is no key frame among them.
std::optional<SharedRun> ShareableOf(const Track& track, FrameRange frames);

// Returns the packets that must be decoded to show `frames`.
PacketRange NeededFor(const Track& track, FrameRange frames);
// Returns as many of `frames` as are encoded in one request. That is all of them, except that a
// picture with refreshes in place of key frames is encoded about ten refreshes at a time.
FrameRange FirstPortionOf(const Track& track, FrameRange frames);

// Returns when the frame shown at `pts` ends, which is usually when the next begins. A frame that
// stays for over one and a half frame times ends by `to` instead, but lasts at least one.
int64_t EndOfFrame(const Track& track, int64_t pts, absl::Duration to);

}  // namespace ropewalk::media
