#include "server/media/packaging/trick_play.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "common/values.h"
#include "server/media/packaging/selection.h"

namespace ropewalk {
namespace {

constexpr int kTrickTicksPerSecond = 90'000;
// More pictures than this are a blur, and not worth a seek each.
constexpr double kMostKeyFramesPerSecond = 12;

}  // namespace

TrickPlay::TrickPlay(std::shared_ptr<const MediaIndex> title, absl::Duration to, double speed)
    : title_(std::move(title)), track_(title_->lead()), to_(to), speed_(speed), joined_(track_) {
  joined_.stored().mutable_time_base()->set_numerator(1);
  joined_.stored().mutable_time_base()->set_denominator(kTrickTicksPerSecond);
}

absl::StatusOr<std::unique_ptr<TrickPlay>> TrickPlay::Create(
    std::shared_ptr<const MediaIndex> title, absl::Duration from, absl::Duration to, double speed) {
  if (!(std::abs(speed) >= 1 / kFastestSpeed && std::abs(speed) <= kFastestSpeed))
    return absl::InvalidArgumentError(
        absl::StrCat("a speed is from 1/32 to 32, or negative to rewind, and not ", speed));
  if (title->lead().keys.empty())
    return absl::FailedPreconditionError("a title with no picture plays only at normal speed");
  if (speed > 0 && from >= title->duration())
    return absl::OutOfRangeError(absl::StrCat(FormatTime(from),
                                              " is past the end of the title, which lasts ",
                                              FormatTime(title->duration())));
  if (speed > 0 ? to <= from : to > from)
    return absl::InvalidArgumentError(speed > 0 ? "the end must come after the start"
                                                : "a rewind must end before its start");
  std::unique_ptr<TrickPlay> trick(new TrickPlay(std::move(title), to, speed));
  const media::Track& track = trick->track_;
  const size_t entry = media::EntryPoint(track, from);
  const size_t key = media::LastKeyAtOrBefore(track, entry);
  trick->next_ = trick->key_frames_only() ? key : entry;
  trick->first_pts_ = track.packets[trick->key_frames_only() ? track.keys[key] : entry].pts;
  return trick;
}

int64_t TrickPlay::Retime(int64_t ticks) const {
  return std::llround(absl::ToDoubleSeconds(track_.Time(ticks) - start()) / speed_ *
                      kTrickTicksPerSecond);
}

void TrickPlay::Extend(absl::Duration time, TrickPlayCost cost) {
  const int64_t until = absl::ToInt64Seconds((index_->duration() + time) * kTrickTicksPerSecond);
  std::vector<media::Packet> packets;
  while (next_ && (packets.empty() || packets.back().dts < until))
    packets.push_back(key_frames_only() ? NextKeyFrame(cost) : NextSlowFrame());
  index_->Extend(0, joined_.stored(), std::move(packets));
}

media::Packet TrickPlay::NextSlowFrame() {
  media::Packet packet = joined_.Adopt(track_, *next_);
  packet.duration =
      static_cast<uint32_t>(Retime(packet.pts + packet.duration) - Retime(packet.pts));
  packet.dts = Retime(packet.dts);
  packet.pts = Retime(packet.pts);
  const size_t end = media::ExitPoint(track_, to_);
  size_t next = *next_ + 1;
  while (next < end && track_.packets[next].pts < first_pts_) ++next;
  next_ = next < end ? std::optional(next) : std::nullopt;
  return packet;
}

media::Packet TrickPlay::NextKeyFrame(TrickPlayCost cost) {
  media::Packet packet = joined_.Adopt(track_, track_.keys[*next_]);
  packet.dts = packet.pts = Retime(packet.pts);
  packet.splice = true;
  // The link and the buffer are sized for the title's own rate.
  const double bytes = packet.extent;
  const double least_seconds =
      std::max({cost.visit_seconds + bytes * cost.byte_seconds,
                bytes * 8 / title_->info().bits_per_second(), 1 / kMostKeyFramesPerSecond});
  const int64_t least = std::llround(least_seconds * kTrickTicksPerSecond);
  packet.duration = static_cast<uint32_t>(std::min<int64_t>(least, kTrickTicksPerSecond));

  const ptrdiff_t step = speed_ > 0 ? 1 : -1;
  for (auto key = static_cast<ptrdiff_t>(*std::exchange(next_, std::nullopt)) + step;
       key >= 0 && key < std::ssize(track_.keys); key += step) {
    const int64_t pts = track_.packets[track_.keys[key]].pts;
    if (speed_ > 0 ? track_.Time(pts) >= to_ : track_.Time(pts) + media::kRoundingSlack < to_)
      break;
    if (Retime(pts) - packet.pts < least) continue;
    packet.duration = static_cast<uint32_t>(std::min<int64_t>(Retime(pts) - packet.pts, INT32_MAX));
    next_ = key;
    break;
  }
  return packet;
}

}  // namespace ropewalk
