#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "client/policy/viewer_clock.h"
#include "server/broker/playback/read_opener.h"
#include "server/broker/playback/segment_plan.h"

namespace ropewalk {

// Reads and packages the files of one HLS viewer. To the disks the viewer is a stream that is being
// read ahead, and each request takes the next piece of that stream.
//
// Every segment is promised by the time that the viewer will need it. A viewer who asks sooner, to
// fill a buffer, gets it sooner if the disks have time to spare. A request for any other file is a
// seek, after which the stream goes on from there. Used on the broker's loop.
class SegmentReader {
 public:
  // Takes a seat with slots for playing from `first_segment`, and begins to read; or fails with the
  // refusal. The references outlive the reader.
  static Task<absl::StatusOr<std::unique_ptr<SegmentReader>>> Open(
      const Clock& clock, ReadOpener& reads, PlayableTitle title, const hls::Segmenter& segmenter,
      size_t first_segment, uint64_t token);

  // Returns the finished file. Several tasks may call this at once; they are served in turn.
  Task<absl::StatusOr<absl::Cord>> Read(hls::MediaFile file);

  const Seat& seat() const { return *read_.seat; }

 private:
  SegmentReader(const Clock& clock, ReadOpener& reads, PlayableTitle title,
                const hls::Segmenter& segmenter, size_t first_segment, uint64_t token);

  // Returns the plan that begins with `file`.
  SegmentPlan PlanFrom(const hls::MediaFile& file) const;
  void ExtendPlan();
  // Waits until the next segment, of `bytes`, will soon be needed or the processor has time for it.
  Task<> AwaitProcessor(uint64_t bytes);

  // Each of these returns what the file's packager must be fed.
  Task<absl::StatusOr<absl::Cord>> FetchFile(const hls::MediaFile& file, absl::Time asked_at);
  Task<absl::StatusOr<absl::Cord>> FetchNextOfPlan(bool is_segment, absl::Time asked_at);
  // Fails with DEADLINE_EXCEEDED if the bytes have not come by `until`.
  Task<absl::StatusOr<absl::Cord>> FetchInSpareTime(const hls::MediaFile& file, absl::Time until);

  const Clock& clock_;
  ReadOpener& reads_;
  const PlayableTitle title_;
  const hls::Segmenter& segmenter_;
  const uint64_t token_;
  OpenedRead read_;
  const std::shared_ptr<Signal> wake_ = std::make_shared<Signal>();
  SegmentPlan plan_;
  std::optional<ViewerClock> viewer_;  // Empty until the plan's first segment has been sent.
  // Each seek is charged its file's playing time. This is when all so far would have played.
  absl::Time seeks_paid_at_;
  bool is_busy_ = false;  // A request is having its turn.
  Signal turn_ended_;
};

}  // namespace ropewalk
