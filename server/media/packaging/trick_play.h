#pragma once

// A title at another speed, as an index of its own with one picture track. Slow motion has every
// frame. Fast forward and rewind have as many key frames as the reader can afford. Pure.

#include "common/trick_play_cost.h"
#include "server/media/index/bitstream.h"

namespace ropewalk {

inline constexpr double kFastestSpeed = 32;

class TrickPlay {
 public:
  // From the key frame at or before `from`, as far as `to`, which for a rewind is the earlier.
  static absl::StatusOr<std::unique_ptr<TrickPlay>> Create(std::shared_ptr<const MediaIndex> title,
                                                           absl::Duration from, absl::Duration to,
                                                           double speed);

  // Adds the frames of the next `time` of playing.
  void Extend(absl::Duration time, TrickPlayCost cost);
  bool finished() const { return !next_; }

  std::shared_ptr<const MediaIndex> index() const { return index_; }
  absl::Duration start() const { return track_.Time(first_pts_); }
  bool skims() const { return speed_ < 0 || speed_ > 1; }

 private:
  TrickPlay(std::shared_ptr<const MediaIndex> title, absl::Duration to, double speed);
  // In ticks of the output.
  int64_t Retime(int64_t ticks) const;
  media::Packet TakeSlowFrame();
  media::Packet TakeKeyFrame(TrickPlayCost cost);

  const std::shared_ptr<const MediaIndex> title_;
  const media::Track& track_;
  const absl::Duration to_;
  const double speed_;
  media::JoinedTrack joined_;
  const std::shared_ptr<MediaIndex> index_ = MediaIndex::Begin();
  int64_t first_pts_ = 0;
  std::optional<size_t> next_;  // Among the track's keys when skimming, and otherwise its packets.
};

}  // namespace ropewalk
