#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "server/broker/playback/read_ahead_queue.h"
#include "server/media/hls/files.h"

namespace ropewalk {

// Returns the packager of an HLS file.
absl::StatusOr<std::unique_ptr<Packager>> PackagerOf(const hls::MediaFile& file, v1::Format format,
                                                     std::shared_ptr<const MediaIndex> index);

// The files that an HLS viewer is expected to ask for next, from a start or a seek, and the demand
// that reads them ahead. Each segment is due whole when the one before it will have played. The
// plan reaches about two minutes ahead, and is extended as the viewer goes on. Pure.
class SegmentPlan {
 public:
  // The viewer may be sent its first segment this long before the demand's origin, and begin to
  // play. So later segments are due that much sooner.
  static constexpr absl::Duration kEarliestStart = absl::Milliseconds(600);

  // Expects `first`, if it is given, and then the segments from `next_segment` on, if that is
  // given. `segmenter` outlives the plan.
  SegmentPlan(const hls::Segmenter& segmenter, std::shared_ptr<const MediaIndex> index,
              std::optional<hls::MediaFile> first, std::optional<size_t> next_segment)
      : segmenter_(&segmenter),
        index_(std::move(index)),
        first_(std::move(first)),
        next_segment_(next_segment) {}

  // Returns the spans that the source must now be asked for, after those of earlier calls. Often
  // there are none.
  wire::Demand PlanAhead();

  // Whether `file` is the next one that has been planned.
  bool IsNext(const hls::MediaFile& file) const {
    return !planned_.empty() && planned_.front().tracks == file.excerpt.tracks;
  }
  // How much of the plan's segments plays before the next file. IsNext must hold for some file.
  absl::Duration next_plays_at() const { return planned_.front().plays_at; }

  // Takes what has come of the next file's bytes, and returns whether that is all of them.
  bool Collect(ByteSource& source) { return queue_.Collect(source); }
  // Removes the next file, which has been collected, and returns what its packager must be fed.
  absl::Cord Pop();

 private:
  struct PlannedFile {
    std::map<uint32_t, Excerpt::Packets> tracks;  // They tell one file from another.
    std::vector<Fetch> fetches;
    absl::Duration plays_at;
  };

  // Returns false if the file cannot be packaged. Whoever asks for it is then told why.
  bool Add(const hls::MediaFile& file, wire::Demand& demand);

  const hls::Segmenter* segmenter_;
  std::shared_ptr<const MediaIndex> index_;
  std::optional<hls::MediaFile> first_;  // Until it has been planned.
  std::optional<size_t> next_segment_;   // The first that has not been planned.
  absl::Duration planned_until_;         // How long the planned segments play, from the first.
  std::deque<PlannedFile> planned_;
  ReadAheadQueue queue_;
};

}  // namespace ropewalk
