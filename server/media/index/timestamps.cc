#include "server/media/index/timestamps.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace ropewalk::media {
namespace {

bool LacksPts(const Packet& packet) { return packet.pts == kNoTime; }
bool LacksDts(const Packet& packet) { return packet.dts == kNoTime; }

// Counts forwards from each known DTS, and backwards from the first.
void CountMissingDts(std::vector<Packet>& packets) {
  auto first = std::ranges::find_if_not(packets, LacksDts);
  if (first == packets.end()) {
    first = packets.begin();
    first->dts = LacksPts(*first) ? 0 : first->pts;
  }
  for (auto at = first; at != packets.begin(); --at) at[-1].dts = at->dts - at[-1].duration;
  for (auto at = first + 1; at != packets.end(); ++at) {
    if (LacksDts(*at)) at->dts = at[-1].dts + at[-1].duration;
  }
}

// As in MPEG-2: a B-frame is shown as it is decoded, and any other frame when the next such one is.
void InferMissingPts(std::vector<Packet>& packets, bool reordered) {
  int64_t next_anchor = packets.back().dts + packets.back().duration;
  for (auto at = packets.rbegin(); at != packets.rend(); ++at) {
    if (LacksPts(*at)) at->pts = reordered ? next_anchor : at->dts;
    if (at->pts != at->dts) next_anchor = at->dts;
  }
}

// In H.264 each field may be a packet, and the second of a frame comes without times.
void TimeSecondFields(std::vector<Packet>& packets, int64_t frame_ticks) {
  for (size_t i = packets.size() - 1; i > 0; --i) {
    const Packet& first = packets[i - 1];
    if (LacksPts(packets[i]) && LacksDts(packets[i]) && !LacksPts(first) &&
        first.duration < frame_ticks)
      packets[i].pts = first.pts + first.duration;
  }
}

// The numbers of the packets, in the order of `key`.
std::vector<uint32_t> OrderBy(size_t count, const auto& key) {
  std::vector<uint32_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, key);
  return order;
}

// A picture with no time is shown after the one that precedes it in picture order count.
void TimeByOrderCounts(std::vector<Packet>& packets, std::span<const int64_t> order_counts) {
  const std::vector<uint32_t> order =
      OrderBy(packets.size(), [&](uint32_t at) { return order_counts[at]; });
  if (std::ranges::all_of(packets, LacksPts)) {
    CountMissingDts(packets);
    for (size_t place = 0; place < order.size(); ++place)
      packets[order[place]].pts = packets[place].dts;
  }
  for (size_t place = 1; place < order.size(); ++place) {
    const Packet& before = packets[order[place - 1]];
    if (LacksPts(packets[order[place]]) && !LacksPts(before))
      packets[order[place]].pts = before.pts + before.duration;
  }
}

// A cut finds a picture by its time, so no two may share one.
void SeparateRepeatedTimes(std::vector<Packet>& packets) {
  if (std::ranges::adjacent_find(packets, std::greater_equal(), &Packet::pts) == packets.end())
    return;
  int64_t before = kNoTime;
  for (const uint32_t number :
       OrderBy(packets.size(), [&](uint32_t at) { return packets[at].pts; })) {
    Packet& packet = packets[number];
    if (!packet.hidden) before = packet.pts = std::max(packet.pts, before + 1);
  }
}

bool HasUsableDts(const std::vector<Packet>& packets) {
  int64_t before = kNoTime;
  for (const Packet& packet : packets) {
    if (packet.dts <= before || packet.dts > packet.pts) return false;
    before = packet.dts;
  }
  return true;
}

// Decoding times are the showing times in order, delayed by as many frames as are reordered.
void DeriveDtsFromPts(std::vector<Packet>& packets) {
  constexpr size_t kMaxReorder = 32;
  std::vector<int64_t> shown(packets.size());
  std::ranges::transform(packets, shown.begin(), &Packet::pts);
  std::ranges::sort(shown);
  size_t delay = 0;
  for (size_t i = 0; i < packets.size(); ++i) {
    while (delay < kMaxReorder && delay <= i && shown[i - delay] > packets[i].pts) ++delay;
  }
  const int64_t step = std::max(packets.front().duration, 1U);
  for (size_t i = 0; i < packets.size(); ++i) {
    packets[i].dts =
        i >= delay ? shown[i - delay] : shown[0] - static_cast<int64_t>(delay - i) * step;
  }
}

}  // namespace

std::optional<ClockBreak> ClockCorrector::Correct(Packet& packet, bool steady,
                                                  int64_t& program_shift) {
  constexpr int64_t kSecond = 90'000;
  const int64_t time = LacksDts(packet) ? packet.pts : packet.dts;
  if (time == kNoTime) {
    if (expected_ != kNoTime) expected_ += packet.duration;
    return std::nullopt;
  }
  const auto continues = [&](int64_t shift) {
    const int64_t step = time + shift - expected_;
    return step > -kSecond / 2 && step < 10 * kSecond;
  };
  std::optional<ClockBreak> found;
  if (!steady || expected_ == kNoTime) {
    shift_ = program_shift;
  } else if (!continues(shift_)) {
    found = {expected_, time + shift_ - expected_, true};
    if (!continues(program_shift)) program_shift = expected_ - time;
    shift_ = program_shift;
  } else if (time + shift_ - expected_ > kSecond / 2) {
    found = {expected_, time + shift_ - expected_, false};
  }
  if (!LacksDts(packet)) packet.dts += shift_;
  if (!LacksPts(packet)) packet.pts += shift_;
  expected_ = time + shift_ + packet.duration;
  return found;
}

void RepairTimestamps(std::vector<Packet>& packets, const StoredTrack& track, int64_t frame_ticks,
                      std::span<const int64_t> order_counts) {
  const bool video = track.kind() == StoredTrack::VIDEO;
  for (Packet& packet : packets) {
    if (packet.duration == 0) packet.duration = static_cast<uint32_t>(frame_ticks);
    if (!video && !LacksPts(packet)) packet.dts = packet.pts;
  }
  // If every packet has the same time, the writer's clock stood still: only the first is kept.
  if (std::ranges::count(packets, packets.front().pts, &Packet::pts) == std::ssize(packets) &&
      track.kind() != StoredTrack::SUBTITLE) {
    for (Packet& packet : std::span(packets).subspan(1)) packet.dts = packet.pts = kNoTime;
  }
  if (std::ranges::any_of(packets, LacksPts)) {
    if (track.codec().name() == "h264") TimeSecondFields(packets, frame_ticks);
    if (!order_counts.empty()) TimeByOrderCounts(packets, order_counts.first(packets.size()));
    CountMissingDts(packets);
    InferMissingPts(packets, video && track.codec().reorder_depth() > 0);
  }
  if (video) SeparateRepeatedTimes(packets);
  if (video && !HasUsableDts(packets)) DeriveDtsFromPts(packets);
  for (size_t i = 0; i < packets.size(); ++i) {
    Packet& packet = packets[i];
    if (i > 0) packet.dts = std::max(packet.dts, packets[i - 1].dts);
    packet.pts = std::max(packet.pts, packet.dts);
  }
}

}  // namespace ropewalk::media
