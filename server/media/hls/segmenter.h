#pragma once
// Cuts a title into HLS segments, from its index alone. The cuts depend on nothing later in the
// title, so a recording's segments never change. Pure; one thread uses it.

#include <memory>
#include <optional>

#include "server/media/index/media_index.h"
#include "server/media/packaging/excerpt.h"

namespace ropewalk::hls {

struct Terms {
  v1::Format format = v1::FORMAT_UNSPECIFIED;  // TS or MP4; by default what suits the codecs.
  std::optional<uint32_t> sound;               // Which sound track, from 1; zero for none.
  bool is_recording = false;                   // Its segments are shorter.
  bool prefers_ts = false;                     // If it can carry all, and no format is given.

  friend bool operator==(const Terms&, const Terms&) = default;
};

class Segmenter {
 public:
  // One picture track and one sound track are carried.
  static absl::StatusOr<Segmenter> Create(std::shared_ptr<const MediaIndex> index,
                                          const Terms& terms);

  // Takes in some of what the index has gained. False if there is more.
  bool Update(bool growing);
  bool complete() const { return complete_; }

  size_t segments() const { return cuts_.size() - 1; }
  absl::Duration DurationOf(size_t segment) const {
    return cuts_[segment + 1].time - cuts_[segment].time;
  }
  // No segment is longer, or ever will be.
  absl::Duration longest() const { return longest_; }
  absl::Duration usual() const;
  // Of frames at the start that are decoded but not to be shown.
  absl::Duration pre_roll() const { return -cuts_.front().time; }
  Excerpt Segment(size_t segment) const;
  uint64_t BytesOf(size_t segment) const { return cuts_[segment + 1].bytes_before; }
  bool IsEmpty(size_t segment) const { return BytesOf(segment) == 0; }
  uint64_t BytesOf(const Excerpt& excerpt) const;

  // The key frames of the segments so far, each a segment of its own.
  size_t key_frames() const;
  absl::Duration DurationOfKeyFrame(size_t key) const;
  Excerpt KeyFrame(size_t key) const;

  // It begins with the header that the segments, or the key frames, need from that one of them on.
  Excerpt Opening(bool key_frames, size_t from = 0) const;
  // Whether the picture's size changes as that segment, or key frame, begins.
  bool IsResizedAt(bool key_frames, size_t number) const;

  v1::Format format() const { return format_; }
  int64_t shift_microseconds() const { return shift_microseconds_; }
  const MediaIndex& index() const { return *index_; }
  // The picture comes first.
  const std::vector<uint32_t>& tracks() const { return tracks_; }
  const media::Track& lead() const { return index_->tracks()[tracks_.front()]; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  struct Cut {
    absl::Duration time;
    size_t packet = 0;          // Of the lead track.
    uint64_t bytes_before = 0;  // In the segment that it ends.
  };

  Segmenter(std::shared_ptr<const MediaIndex> index, bool is_recording)
      : index_(std::move(index)), is_recording_(is_recording) {}
  absl::Status ChooseTracks(const Terms& terms);
  absl::Duration TimeOf(size_t packet) const {
    return lead().Time(lead().packets[packet].dts) + delay_;
  }
  // How far every track has come.
  absl::Duration Known() const;
  size_t FirstPacketOf(bool key_frames, size_t number) const {
    return key_frames ? lead().keys[number] : cuts_[number].packet;
  }
  Cut UsualCutAfter(const Cut& last) const;
  Cut CutAfter(const Cut& last) const;
  absl::Duration MostAllowed() const;

  std::shared_ptr<const MediaIndex> index_;
  bool is_recording_;
  v1::Format format_ = v1::FORMAT_MP4;
  std::vector<uint32_t> tracks_;
  std::vector<std::string> warnings_;
  int64_t shift_microseconds_ = 0;
  absl::Duration delay_;  // From decoding to showing.
  std::vector<Cut> cuts_;
  absl::Duration longest_;
  bool complete_ = false;
};

}  // namespace ropewalk::hls
