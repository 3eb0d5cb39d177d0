// Plays a title at another speed by making an index of its own, with one picture track, for an
// OpenPackager. Slow motion has every frame. Fast forward and rewind have as many key frames as the
// reader can afford.
#pragma once

#include "common/trick_play_cost.h"
#include "server/media/index/joined_track.h"

namespace ropewalk {

inline constexpr double kFastestSpeed = 32;

// One thread uses it, and its index, at a time.
class TrickPlay {
 public:
  // Plays from the key frame at or before `from` as far as `to`. For a rewind, `speed` is negative
  // and `to` is the earlier time. Fails if the speed or the times are out of range, or if the title
  // has no key frames. The index is empty until Extend is called.
  static absl::StatusOr<std::unique_ptr<TrickPlay>> Create(std::shared_ptr<const MediaIndex> title,
                                                           absl::Duration from, absl::Duration to,
                                                           double speed);

  // Adds frames to the index for about `time` more of playing. Key frames are spaced so that
  // reading them stays within `cost`.
  void Extend(absl::Duration time, TrickPlayCost cost);
  // Whether the index has its last frame.
  bool finished() const { return !next_; }

  // Returns the new index. Its times are playing times from zero, and its offsets are the title's.
  std::shared_ptr<const MediaIndex> index() const { return index_; }
  // Returns the title's time of the first frame.
  absl::Duration start() const { return track_.Time(first_pts_); }
  // Whether only key frames are played, as in fast forward and rewind.
  bool key_frames_only() const { return speed_ < 0 || speed_ > 1; }

 private:
  TrickPlay(std::shared_ptr<const MediaIndex> title, absl::Duration to, double speed);
  // Converts ticks of the title's track to ticks of the output.
  int64_t Retime(int64_t ticks) const;
  // These return the frame at `next_`, retimed, and advance `next_`.
  media::Packet NextSlowFrame();
  media::Packet NextKeyFrame(TrickPlayCost cost);

  const std::shared_ptr<const MediaIndex> title_;
  const media::Track& track_;
  const absl::Duration to_;
  const double speed_;
  media::JoinedTrack joined_;
  const std::shared_ptr<MediaIndex> index_ = MediaIndex::Begin();
  int64_t first_pts_ = 0;
  // The next frame: its place in the track's keys if only those are played, or else in its packets.
  std::optional<size_t> next_;
};

}  // namespace ropewalk
