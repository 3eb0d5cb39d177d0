#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "server/broker/playback/playback_run.h"
#include "server/broker/playback/read_opener.h"

namespace ropewalk {

// Reads and packages the segments of one HLS viewer, whose requests all share one seat.
//
// A viewer who asks no faster than the title plays is served in the seat. One who runs further
// ahead is served in spare time, or in the seat once the segment's time has come, whichever is
// sooner. Used on the broker's loop.
class SegmentReader {
 public:
  // Takes a seat for a viewer who asks for about `usual_segment` of playing time at once, or fails
  // with the refusal. The references outlive the reader.
  static Task<absl::StatusOr<std::unique_ptr<SegmentReader>>> Open(const Clock& clock,
                                                                   ReadOpener& reads,
                                                                   PlayableTitle title,
                                                                   absl::Duration usual_segment,
                                                                   uint64_t token);

  // Returns the excerpt, packaged in `format`. The viewer is charged `plays_for` if it is read in
  // the seat. Several tasks may call this at once.
  Task<absl::StatusOr<absl::Cord>> Read(Excerpt excerpt, v1::Format format,
                                        absl::Duration plays_for);

  const Seat& seat() const { return *seated_read_.seat; }

 private:
  SegmentReader(const Clock& clock, ReadOpener& reads, PlayableTitle title, uint64_t token)
      : clock_(clock), reads_(reads), title_(std::move(title)), token_(token) {}

  // The earliest time at which the viewer may use the seat again.
  absl::Time SeatOpensAt() const;
  Task<absl::StatusOr<absl::Cord>> ReadInSeat(RunRequest request, absl::Duration plays_for);
  // ReadInSpareTime and PackageAll fail with DEADLINE_EXCEEDED if they are not done by `until`.
  Task<absl::StatusOr<absl::Cord>> ReadInSpareTime(RunRequest request, absl::Time until);
  Task<absl::StatusOr<absl::Cord>> PackageAll(PlaybackRun& run, const OpenedRead& read,
                                              Signal& wake, absl::Time until);

  const Clock& clock_;
  ReadOpener& reads_;
  const PlayableTitle title_;
  const uint64_t token_;
  OpenedRead seated_read_;
  const std::shared_ptr<Signal> seated_read_wake_ = std::make_shared<Signal>();
  absl::Time played_out_at_;           // When all that was read in the seat would have played.
  std::optional<size_t> next_packet_;  // The lead track's packet that follows the last excerpt.
  bool seat_is_busy_ = false;
  Signal seat_freed_;
};

}  // namespace ropewalk
