#pragma once

// Which frames of a picture track a clip holds, and which of them can be shared as they are. Times
// are in the track's ticks. Pure.

#include "server/media/index/media_index.h"

namespace ropewalk::media {

// When the first and the last frame are shown.
struct FrameRange {
  int64_t first = 0;
  int64_t last = 0;
};

// The packets [begin, end).
struct PacketRange {
  size_t begin = 0;
  size_t end = 0;
};

// Packets that decode by themselves to exactly `frames`, once those shown before it are left out.
struct SharedRun {
  PacketRange packets;
  FrameRange frames;
};

// The frames that begin at or after `from` and before `to`, if there are any.
std::optional<FrameRange> FramesBetween(const Track& track, absl::Duration from, absl::Duration to);

// Back to a key frame and on to the next, so that all can be shared.
std::optional<FrameRange> Snap(const Track& track, FrameRange frames);

// From the first key frame among `frames`, as far as they go without needing a later one.
std::optional<SharedRun> ShareableOf(const Track& track, FrameRange frames);

// What must be decoded to see them.
PacketRange NeededFor(const Track& track, FrameRange frames);
// As many of them as are encoded at once: all, unless the picture is only ever refreshed.
FrameRange FirstPortionOf(const Track& track, FrameRange frames);

// When the frame shown at `pts` gives way. One that stands for long does so by `to`.
int64_t EndOfFrame(const Track& track, int64_t pts, absl::Duration to);

}  // namespace ropewalk::media
