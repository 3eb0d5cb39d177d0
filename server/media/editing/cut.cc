#include "server/media/editing/cut.h"

#include <algorithm>

#include "server/media/codec/stream_description.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::media {
namespace {

// No frame is decoded further from its place in the showing order.
constexpr size_t kReorderReach = 64;

// Returns how many packets are decoded by `pts`. No later packet is shown by then.
size_t DecodedBy(const Track& track, int64_t pts) {
  return std::ranges::upper_bound(track.packets, pts, {}, &Packet::dts) - track.packets.begin();
}

// Returns the place in `track.keys` of the first key frame that is shown at or after `pts`.
auto KeyFrom(const Track& track, int64_t pts) {
  return std::ranges::partition_point(track.keys,
                                      [&](uint32_t key) { return track.packets[key].pts < pts; });
}

// Returns the latest showing time among the packets from `begin` that come before `end`.
int64_t LastShown(const Track& track, size_t begin, size_t end) {
  int64_t last = INT64_MIN;
  for (size_t i = std::max(begin, end - std::min(end, kReorderReach)); i < end; ++i)
    last = std::max(last, track.packets[i].pts);
  return last;
}

// Whether the packets from `begin` to `end` leave no hole: no later one is shown among them.
bool EndsCleanly(const Track& track, size_t begin, size_t end) {
  const int64_t first = track.packets[begin].pts;
  const int64_t last = LastShown(track, begin, end);
  for (size_t i = end; i < std::min(track.packets.size(), end + kReorderReach); ++i) {
    if (track.packets[i].pts >= first && track.packets[i].pts < last) return false;
  }
  return true;
}

}  // namespace

std::optional<FrameRange> FramesBetween(const Track& track, absl::Duration from,
                                        absl::Duration to) {
  std::optional<FrameRange> found;
  const auto consider = [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) {
      const Packet& packet = track.packets[i];
      const absl::Duration time = track.Time(packet.pts) + kRoundingSlack;
      if (packet.hidden || time < from || time >= to) continue;
      const FrameRange so_far = found.value_or(FrameRange{packet.pts, packet.pts});
      found = {std::min(so_far.first, packet.pts), std::max(so_far.last, packet.pts)};
    }
  };
  const size_t begin = FirstDecodedFrom(track, from);
  const size_t end = FirstDecodedFrom(track, to);
  consider(begin - std::min(begin, kReorderReach), std::min(end, begin + kReorderReach));
  consider(std::max(begin, end - std::min(end, kReorderReach)), end);
  return found;
}

std::optional<FrameRange> Snap(const Track& track, FrameRange frames) {
  auto key = KeyFrom(track, frames.first + 1);
  if (key != track.keys.begin()) --key;
  if (key == track.keys.end() || track.packets[*key].pts > frames.last) return std::nullopt;
  // The frames that lead an open group need its key frame, so the clip then ends with that.
  size_t end = track.packets.size();
  if (const auto next = KeyFrom(track, frames.last + 1); next != track.keys.end()) {
    end = *next;
    if (LastShown(track, *key, end) < frames.last) ++end;
  }
  while (!EndsCleanly(track, *key, end)) ++end;
  return FrameRange{track.packets[*key].pts, LastShown(track, *key, end)};
}

std::optional<SharedRun> ShareableOf(const Track& track, FrameRange frames) {
  const auto key = KeyFrom(track, frames.first);
  if (key == track.keys.end() || track.packets[*key].pts > frames.last) return std::nullopt;
  size_t end = DecodedBy(track, frames.last);
  while (end > *key + 1 &&
         (LastShown(track, *key, end) > frames.last || !EndsCleanly(track, *key, end)))
    --end;
  return SharedRun{{*key, end}, {track.packets[*key].pts, LastShown(track, *key, end)}};
}

PacketRange NeededFor(const Track& track, FrameRange frames) {
  return {PictureEntry(track, [&](int64_t pts) { return pts <= frames.first; }),
          DecodedBy(track, frames.last)};
}

FrameRange FirstPortionOf(const Track& track, FrameRange frames) {
  constexpr ptrdiff_t kRefreshesInAPortion = 10;
  const auto first = std::ranges::partition_point(
      track.refreshes, [&](uint32_t one) { return track.packets[one].pts <= frames.first; });
  if (track.refreshes.end() - first > kRefreshesInAPortion)
    frames.last = std::min(frames.last, track.packets[first[kRefreshesInAPortion]].pts - 1);
  return frames;
}

int64_t EndOfFrame(const Track& track, int64_t pts, absl::Duration to) {
  const AVRational tick = RationalOf(track.stored.time_base());
  const AVRational rate = RationalOf(track.stored.codec().frame_rate());
  const size_t near = DecodedBy(track, pts);
  int64_t usual = rate.num > 0 ? av_rescale_q(1, av_inv_q(rate), tick) : 0;
  std::optional<int64_t> next;
  for (size_t i = near - std::min(near, kReorderReach);
       i < std::min(track.packets.size(), near + kReorderReach); ++i) {
    const Packet& packet = track.packets[i];
    if (packet.pts > pts) next = std::min(next.value_or(INT64_MAX), packet.pts);
    if (packet.pts == pts && usual == 0) usual = packet.duration;
  }
  usual = std::max<int64_t>(usual, 1);
  if (!next) return pts + usual;
  if (*next - pts <= usual + usual / 2 || to >= track.Time(*next)) return *next;
  return std::max(pts + usual, av_rescale_q(absl::ToInt64Microseconds(to), {1, 1'000'000}, tick));
}

}  // namespace ropewalk::media
