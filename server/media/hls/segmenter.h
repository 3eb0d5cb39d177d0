#pragma once

#include <memory>
#include <optional>

#include "server/media/index/media_index.h"
#include "server/media/packaging/excerpt.h"

namespace ropewalk::hls {

// What a viewer, or the kind of title, asks of the segments.
struct SegmentOptions {
  v1::Format format = v1::FORMAT_UNSPECIFIED;  // TS or MP4. If unspecified, what suits the codecs.
  std::optional<uint32_t> sound;  // Which sound track, counted from 1, or zero for none.
  bool is_recording = false;      // A recording gets shorter segments.
  bool prefers_ts = false;        // With no `format`, use TS if it can carry every chosen track.

  friend bool operator==(const SegmentOptions&, const SegmentOptions&) = default;
};

// Divides a title into HLS segments, from its index alone. No boundary depends on anything later in
// the title, so a recording's segments never change. One thread uses it at a time.
//
// It describes two series, each numbered from 0: the segments, and the key frames, each of which is
// a segment of the I-frame playlist. A `key_frames` parameter selects the second.
class Segmenter {
 public:
  // Chooses the format, and at most one picture and one sound track. Fails if the options do not
  // suit the title, or if HLS cannot carry it. There are no segments until Update is called.
  static absl::StatusOr<Segmenter> Create(std::shared_ptr<const MediaIndex> index,
                                          const SegmentOptions& options);

  // Adds the segments that the index now holds in full. `growing` says that it may gain packets.
  // The work of one call is bounded: it returns false if it must be called again.
  bool Update(bool growing);
  // Whether the title's last segment has been added.
  bool complete() const { return complete_; }

  size_t segments() const { return boundaries_.size() - 1; }
  absl::Duration DurationOf(size_t segment) const {
    return boundaries_[segment + 1].time - boundaries_[segment].time;
  }
  // Returns the duration of the longest segment, or for a recording the most that any will last.
  absl::Duration longest() const { return longest_; }
  // Returns the duration of the frames at the start that are decoded but not to be shown.
  absl::Duration pre_roll() const { return -boundaries_.front().time; }
  // Returns what to ask a packager for to get the segment.
  Excerpt Segment(size_t segment) const;
  // These return the size of the packets, without the container. One byte is added for each packet,
  // so that only a segment with no packets has none.
  uint64_t BytesOf(size_t segment) const { return boundaries_[segment + 1].bytes_before; }
  uint64_t BytesOf(const Excerpt& excerpt) const;
  bool IsEmpty(size_t segment) const { return BytesOf(segment) == 0; }

  // Returns how many key frames of the segments so far have a known duration.
  size_t key_frames() const;
  // Returns the time until the next key frame, or the end of the title.
  absl::Duration DurationOfKeyFrame(size_t key) const;
  // Returns what to ask a packager for to get that key frame alone.
  Excerpt KeyFrame(size_t key) const;

  // Returns an excerpt whose output begins with the MP4 header that the series needs from number
  // `from` on. HeaderOf, in playlists.h, separates the header from the rest.
  Excerpt HeaderExcerpt(bool key_frames, size_t from = 0) const;
  // Whether the picture's size changes at the start of that segment, or key frame.
  bool IsResizedAt(bool key_frames, size_t number) const;

  v1::Format format() const { return format_; }
  // Returns what is added to the title's times in every segment, so that none is negative.
  int64_t shift_microseconds() const { return shift_microseconds_; }
  const MediaIndex& index() const { return *index_; }
  // Returns the numbers in the index of the tracks that are carried, the picture first.
  const std::vector<uint32_t>& tracks() const { return tracks_; }
  // Returns the first of `tracks()`, whose packets decide the boundaries.
  const media::Track& lead() const { return index_->tracks()[tracks_.front()]; }
  // Returns a message for each track that is left out or may play wrongly.
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  // Where one segment ends and the next begins.
  struct Boundary {
    absl::Duration time;
    size_t packet = 0;          // The lead track's first packet after it.
    uint64_t bytes_before = 0;  // The size of the segment that it ends.
  };

  Segmenter(std::shared_ptr<const MediaIndex> index, bool is_recording)
      : index_(std::move(index)), is_recording_(is_recording) {}
  absl::Status ChooseTracks(const SegmentOptions& options);
  // Returns the time of a boundary just before that packet of the lead track.
  absl::Duration TimeOf(size_t packet) const {
    return lead().Time(lead().packets[packet].dts) + reorder_delay_;
  }
  // Returns the time up to which the index has the packets of every carried track.
  absl::Duration IndexedUntil() const;
  size_t FirstPacketOf(bool key_frames, size_t number) const {
    return key_frames ? lead().keys[number] : boundaries_[number].packet;
  }
  // Returns the next boundary, were the picture's size not to change.
  Boundary RegularBoundaryAfter(const Boundary& last) const;
  Boundary BoundaryAfter(const Boundary& last) const;
  absl::Duration LongestAllowed() const;

  std::shared_ptr<const MediaIndex> index_;
  bool is_recording_;
  v1::Format format_ = v1::FORMAT_MP4;
  std::vector<uint32_t> tracks_;
  std::vector<std::string> warnings_;
  int64_t shift_microseconds_ = 0;
  absl::Duration reorder_delay_;      // From decoding the first key frame to showing it.
  std::vector<Boundary> boundaries_;  // The first is the start of the title.
  absl::Duration longest_;
  bool complete_ = false;
};

}  // namespace ropewalk::hls
