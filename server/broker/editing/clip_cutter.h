#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "server/broker/editing/clip_finder.h"
#include "server/broker/editing/patcher.h"

namespace ropewalk {

// Returns the packets that must be read to cut `clips` exactly; none if every frame can be shared.
// Fails if a clip needs a patch in a codec that cannot be encoded.
absl::StatusOr<std::vector<FrameReader::Reading>> ReadingsToCut(
    const std::vector<FoundClip>& clips);

// Adds clips to an edit's timeline, one after another. It shares whole groups of pictures with the
// source, and has the frames at either end patched. Used on the broker's loop.
class ClipCutter {
 public:
  // Called between steps that take long. An error ends the cutting.
  using AfterStep = std::function<Task<absl::Status>()>;

  // `snapped` says that the clips begin and end at key frames. `patcher` may be null if they do, or
  // if ReadingsToCut gave nothing. It and `timeline` outlive the cutter.
  ClipCutter(media::Timeline& timeline, Patcher* patcher, bool snapped, AfterStep after_step)
      : timeline_(timeline),
        patcher_(patcher),
        snapped_(snapped),
        after_step_(std::move(after_step)) {}

  // Adds the clip's picture and sound. It lets the loop's other tasks run meanwhile.
  Task<absl::Status> Add(const FoundClip& clip);

 private:
  Task<absl::Status> AddPicture(const FoundClip& clip);

  media::Timeline& timeline_;
  Patcher* const patcher_;
  const bool snapped_;
  const AfterStep after_step_;
};

}  // namespace ropewalk
