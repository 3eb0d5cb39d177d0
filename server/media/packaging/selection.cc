#include "server/media/packaging/selection.h"

#include <algorithm>
#include <span>

namespace ropewalk::media {

size_t FirstDecodedFrom(const Track& track, absl::Duration time) {
  return std::ranges::partition_point(
             track.packets, [&](const Packet& packet) { return track.Time(packet.dts) < time; }) -
         track.packets.begin();
}

size_t PictureEntry(const Track& track, const std::function<bool(int64_t pts)>& is_by_then) {
  const auto count = [&](const std::vector<uint32_t>& packets) {
    return std::ranges::partition_point(
               packets, [&](uint32_t one) { return is_by_then(track.packets[one].pts); }) -
           packets.begin();
  };
  const auto keys = count(track.keys);
  const auto refreshes = count(track.refreshes);
  return std::max(keys < 1 ? 0 : track.keys[keys - 1],
                  refreshes < 2 ? 0 : track.refreshes[refreshes - 2]);
}

size_t EntryPoint(const Track& track, absl::Duration time) {
  if (track.is_video())
    return PictureEntry(track,
                        [&](int64_t pts) { return track.Time(pts) <= time + kRoundingSlack; });
  const size_t next = FirstDecodedFrom(track, time);
  if (next == 0 || !track.is_audio()) return next;
  const Packet& before = track.packets[next - 1];
  return track.Time(before.pts + before.duration) > time ? next - 1 : next;
}

size_t LastKeyAtOrBefore(const Track& track, size_t packet) {
  const auto after = std::ranges::upper_bound(track.keys, packet);
  return after == track.keys.begin() ? 0 : after - track.keys.begin() - 1;
}

size_t ExitPoint(const Track& track, absl::Duration time) {
  size_t end = FirstDecodedFrom(track, time);
  while (end > 0 && track.Time(track.packets[end - 1].pts) >= time) --end;
  return end;
}

absl::Duration StepFrames(const Track& track, absl::Duration from, int64_t frames) {
  constexpr int64_t kMostReordered = 32;
  const auto near = static_cast<int64_t>(FirstDecodedFrom(track, from));
  const int64_t end = std::min<int64_t>(near + std::max<int64_t>(frames, 0) + kMostReordered,
                                        std::ssize(track.packets));
  std::vector<absl::Duration> shown;
  for (int64_t i = std::max<int64_t>(near + std::min<int64_t>(frames, 0) - kMostReordered, 0);
       i < end; ++i) {
    if (!track.packets[i].hidden && track.packets[i].pts >= 0)
      shown.push_back(track.Time(track.packets[i].pts));
  }
  if (shown.empty()) return from;
  std::ranges::sort(shown);
  const int64_t current = std::max<int64_t>(
      std::ranges::upper_bound(shown, from + kRoundingSlack) - shown.begin() - 1, 0);
  return shown[std::clamp<int64_t>(current + frames, 0, std::ssize(shown) - 1)];
}

namespace {

absl::Duration StartOf(const std::vector<const Track*>& tracks, absl::Duration from) {
  const auto video = std::ranges::find_if(tracks, &Track::is_video);
  const Track& lead = video != tracks.end() ? **video : *tracks.front();
  const size_t entry = EntryPoint(lead, from);
  if (entry == lead.packets.size()) return from;
  const absl::Duration time = lead.Time(lead.packets[entry].pts);
  // Before the first picture there is only sound, which can begin anywhere.
  return time > from + kRoundingSlack ? from : std::max(time, absl::ZeroDuration());
}

}  // namespace

bool HidesFrames(const TrackRun& run) {
  const auto packets = std::span(run.track->packets).subspan(run.begin, run.end - run.begin);
  return run.track->is_video() && run.track->has_hidden &&
         std::ranges::any_of(packets, [](const Packet& packet) { return packet.hidden; });
}

Selection Select(const std::vector<const Track*>& tracks, absl::Duration from, absl::Duration to,
                 absl::Duration title_duration) {
  Selection selection = {.end = std::min(to, title_duration)};
  if (from > absl::ZeroDuration()) selection.start = std::min(StartOf(tracks, from), selection.end);
  for (const Track* track : tracks) {
    TrackRun run = {.track = track, .end = track->packets.size()};
    // For a refreshed picture the start is already a whole refresh early. Looking for an entry
    // point before that would go back by another.
    if (selection.start > absl::ZeroDuration())
      run.begin = EntryPoint(*track, track->refreshes.empty() ? selection.start : from);
    if (to < title_duration) run.end = std::max(run.begin, ExitPoint(*track, to));
    if (track->is_video() && run.begin > 0) run.first_pts = track->packets[run.begin].pts;
    selection.runs.push_back(run);
  }
  return selection;
}

std::vector<uint32_t> SpliceHistory(const TrackRun& run, size_t key) {
  // The key frame, perhaps a second field, and the first frame that follows on from it.
  constexpr size_t kOpening = 3;
  constexpr size_t kMostDoubtfulKeys = 16;
  const Track& track = *run.track;
  const auto is_open = [&](size_t packet) {
    return packet + 1 < track.packets.size() &&
           track.packets[packet + 1].pts < track.packets[packet].pts;
  };
  std::vector<uint32_t> history;
  bool any_open = is_open(key);
  for (auto earlier = std::ranges::lower_bound(track.keys, key);
       !track.packets[key].splice && earlier != track.keys.begin();) {
    const uint32_t packet = *--earlier;
    if (track.packets[packet].splice || (packet == run.begin && run.first_pts != INT64_MIN)) {
      if (!any_open) break;
      for (size_t opening = std::min(packet + kOpening, history.empty() ? key : history.back());
           opening > packet;)
        history.push_back(--opening);
      return history;
    }
    any_open |= is_open(packet);
    // A key frame with no leading frames may be an IDR picture, which ends the splice.
    if (!is_open(packet) && history.size() < kMostDoubtfulKeys) history.push_back(packet);
  }
  return {};
}

PacketWalk::PacketWalk(std::vector<TrackRun> runs)
    : remaining_(std::move(runs)), next_microseconds_(remaining_.size()) {
  for (size_t run = 0; run < remaining_.size(); ++run) FindNextOf(run);
}

std::optional<PacketWalk::Step> PacketWalk::Next() {
  const auto earliest = std::ranges::min_element(next_microseconds_);
  if (earliest == next_microseconds_.end() || *earliest == INT64_MAX) return std::nullopt;
  const size_t run = earliest - next_microseconds_.begin();
  std::vector<uint32_t>& history = remaining_[run].history;
  const size_t number = history.empty() ? remaining_[run].begin++ : history.back();
  if (!history.empty()) history.pop_back();
  const Step step = {run, number, &remaining_[run].track->packets[number], *earliest};
  FindNextOf(run);
  return step;
}

void PacketWalk::FindNextOf(size_t run) {
  TrackRun& remaining = remaining_[run];
  const std::vector<Packet>& packets = remaining.track->packets;
  if (!remaining.history.empty()) {
    next_microseconds_[run] = remaining.track->Microseconds(packets[remaining.history.back()].dts);
    return;
  }
  while (remaining.begin < remaining.end && packets[remaining.begin].pts < remaining.first_pts)
    ++remaining.begin;
  next_microseconds_[run] = remaining.begin < remaining.end
                                ? remaining.track->Microseconds(packets[remaining.begin].dts)
                                : INT64_MAX;
}

}  // namespace ropewalk::media
