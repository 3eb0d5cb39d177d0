#include "server/media/hls/segmenter.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/packaging/container.h"
#include "server/media/packaging/packager.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::hls {
namespace {

// A segment ends at the first key frame after the shortest time, or else at the longest.
constexpr absl::Duration kShortestSegment = absl::Milliseconds(3900);
constexpr absl::Duration kLongestSegment = absl::Milliseconds(10'400);
constexpr absl::Duration kShortestLiveSegment = absl::Milliseconds(1900);
constexpr absl::Duration kLongestLiveSegment = absl::Milliseconds(4400);
// Sound that is further behind its picture than this has stopped.
constexpr absl::Duration kLatestSound = absl::Seconds(2);

bool CanCarry(v1::Format format, const MediaIndex& index, const media::Track& track) {
  return media::MayCarry(*media::ChooseContainer(index, {.format = format}), track);
}

// Whether players expect this track in a transport stream.
bool PrefersTs(const media::Track& track) {
  const std::string& codec = track.stored.codec().name();
  return codec == "mpeg1video" || codec == "mpeg2video" || codec == "mp2" || codec == "aac_latm" ||
         track.stored.changes_format();
}

}  // namespace

absl::StatusOr<Segmenter> Segmenter::Create(std::shared_ptr<const MediaIndex> index,
                                            const SegmentOptions& options) {
  Segmenter segmenter(std::move(index), options.is_recording);
  RETURN_IF_ERROR(segmenter.ChooseTracks(options));
  const media::Track& lead = segmenter.lead();
  const size_t first = lead.keys.empty() ? 0 : lead.keys.front();
  segmenter.reorder_delay_ =
      lead.Time(lead.packets[first].pts) - lead.Time(lead.packets[first].dts);
  segmenter.boundaries_ = {{std::min(segmenter.TimeOf(first), absl::ZeroDuration()), 0}};
  // The shift is in whole seconds, so that it is the same however little of a recording has come.
  absl::Duration shift = absl::Seconds(1);
  for (const uint32_t number : segmenter.tracks_) {
    const media::Track& track = segmenter.index_->tracks()[number];
    shift = std::max(shift, absl::Floor(-track.Time(track.packets.front().dts), absl::Seconds(1)) +
                                absl::Seconds(1));
  }
  segmenter.shift_microseconds_ = absl::ToInt64Microseconds(shift);
  return segmenter;
}

absl::Status Segmenter::ChooseTracks(const SegmentOptions& options) {
  if (options.format == v1::FORMAT_MKV)
    return absl::InvalidArgumentError("HLS segments are mp4 or ts");
  const std::vector<media::Track>& all = index_->tracks();
  std::vector<uint32_t> wanted;
  if (index_->lead().is_video()) wanted.push_back(&index_->lead() - all.data());
  uint32_t sounds = 0;
  for (uint32_t number = 0; number < all.size(); ++number) {
    const media::Track& track = all[number];
    if (track.packets.empty()) {
      warnings_.push_back(absl::StrCat(track.label, " is left out: ", track.stored.fault()));
    } else if (track.is_audio() && ++sounds == options.sound.value_or(1)) {
      wanted.push_back(number);
    } else if (track.is_audio()) {
      warnings_.push_back(
          absl::StrCat(track.label, " is left out: ask for it with sound=", sounds));
    } else if (std::ranges::count(wanted, number) == 0) {
      warnings_.push_back(track.label + " is left out: HLS carries one picture and one sound");
    }
  }
  if (options.sound.value_or(0) > sounds)
    return absl::InvalidArgumentError(
        absl::StrCat("the title has no sound track ", *options.sound, "; it has ", sounds));

  const auto fits_ts = [&](uint32_t number) {
    return CanCarry(v1::FORMAT_TS, *index_, all[number]);
  };
  const bool ts =
      (std::ranges::any_of(wanted, [&](uint32_t number) { return PrefersTs(all[number]); }) &&
       fits_ts(wanted.front())) ||
      (options.prefers_ts && std::ranges::all_of(wanted, fits_ts));
  format_ = options.format != v1::FORMAT_UNSPECIFIED ? options.format
            : ts                                     ? v1::FORMAT_TS
                                                     : v1::FORMAT_MP4;
  for (const uint32_t number : wanted) {
    // Only the muxer knows all its rules, so each track is tried in an empty segment.
    const Excerpt trial{.kind = Excerpt::Kind::kSegment, .tracks = {{number, {0, 0}}}};
    if (Packager::Create(index_, {.format = format_, .excerpt = trial}).ok()) {
      tracks_.push_back(number);
      if (all[number].stored.changes_format() && format_ != v1::FORMAT_TS)
        warnings_.push_back(all[number].label + media::kFormatChangeWarning);
      continue;
    }
    warnings_.push_back(absl::StrCat(all[number].label,
                                     " is left out: ", format_ == v1::FORMAT_TS ? "MPEG-TS" : "MP4",
                                     " segments cannot carry it"));
    if (all[number].is_video())
      return absl::FailedPreconditionError(warnings_.back() + "; play it through /stream");
  }
  if (tracks_.empty())
    return absl::FailedPreconditionError(
        "HLS can carry none of this title's picture or sound; play it through /stream");
  if (media::HidesFrames({.track = &lead(), .end = lead().packets.size()}))
    warnings_.push_back(lead().label + " hides some frames, which some players will show");
  return absl::OkStatus();
}

absl::Duration Segmenter::LongestAllowed() const {
  return is_recording_ ? kLongestLiveSegment : kLongestSegment;
}

absl::Duration Segmenter::IndexedUntil() const {
  const absl::Duration picture = TimeOf(lead().packets.size() - 1);
  const media::Track& last = index_->tracks()[tracks_.back()];
  return std::clamp(last.Time(last.packets.back().dts), picture - kLatestSound, picture);
}

Segmenter::Boundary Segmenter::RegularBoundaryAfter(const Boundary& last) const {
  const auto boundary_at = [&](absl::Duration time) {
    return Boundary{time, media::FirstDecodedFrom(lead(), time - reorder_delay_)};
  };
  const Boundary soonest =
      boundary_at(last.time + (is_recording_ ? kShortestLiveSegment : kShortestSegment));
  if (!lead().is_video()) return soonest;
  for (const std::vector<uint32_t>* entries : {&lead().keys, &lead().refreshes}) {
    const auto entry = std::ranges::lower_bound(*entries, soonest.packet);
    if (entry != entries->end() && TimeOf(*entry) <= last.time + LongestAllowed())
      return {TimeOf(*entry), *entry};
  }
  return boundary_at(last.time + LongestAllowed());
}

Segmenter::Boundary Segmenter::BoundaryAfter(const Boundary& last) const {
  const Boundary regular = RegularBoundaryAfter(last);
  const size_t resize = lead().NextResize(last.packet + 1);
  return resize < regular.packet
             ? Boundary{std::max(TimeOf(resize), last.time + absl::Milliseconds(1)), resize}
             : regular;
}

bool Segmenter::IsResizedAt(bool key_frames, size_t number) const {
  const size_t packet = FirstPacketOf(key_frames, number);
  return number > 0 && packet != FirstPacketOf(key_frames, number - 1) &&
         lead().NextResize(packet) == packet;
}

bool Segmenter::Update(bool growing) {
  constexpr size_t kSegmentsAtATime = 500;
  if (is_recording_) longest_ = LongestAllowed();
  for (size_t made = 0; !complete_; ++made) {
    if (made == kSegmentsAtATime) return false;
    Boundary next = BoundaryAfter(boundaries_.back());
    if (growing && next.time > IndexedUntil()) break;
    // A sliver at the end goes with the segment before it.
    const absl::Duration end =
        std::max(index_->duration(), boundaries_.back().time + absl::Milliseconds(1));
    complete_ = !growing && next.time + absl::Milliseconds(50) >= end;
    if (complete_) next = {end, lead().packets.size()};
    longest_ = std::max(longest_, is_recording_ ? longest_ : next.time - boundaries_.back().time);
    boundaries_.push_back(next);
    boundaries_.back().bytes_before = BytesOf(Segment(segments() - 1));
  }
  return true;
}

Excerpt Segmenter::Segment(size_t segment) const {
  Excerpt excerpt{.kind = Excerpt::Kind::kSegment, .shift_microseconds = shift_microseconds_};
  for (const uint32_t number : tracks_) {
    const media::Track& track = index_->tracks()[number];
    const auto packet_at = [&](size_t boundary) -> size_t {
      if (boundary == 0) return 0;
      if (complete_ && boundary == segments()) return track.packets.size();
      return &track == &lead() ? boundaries_[boundary].packet
                               : media::FirstDecodedFrom(track, boundaries_[boundary].time);
    };
    excerpt.tracks[number] = {packet_at(segment), packet_at(segment + 1)};
  }
  return excerpt;
}

uint64_t Segmenter::BytesOf(const Excerpt& excerpt) const {
  uint64_t bytes = 0;
  for (const auto& [number, packets] : excerpt.tracks) {
    for (size_t packet = packets.begin; packet < packets.end; ++packet)
      bytes += index_->tracks()[number].packets[packet].size + 1;
  }
  return bytes;
}

size_t Segmenter::key_frames() const {
  const auto& keys = lead().keys;
  const size_t reached = std::ranges::lower_bound(keys, boundaries_.back().packet) - keys.begin();
  // While a title grows, the duration of its last key frame is not yet known.
  return complete_ ? reached : std::min(reached, std::max<size_t>(keys.size(), 1) - 1);
}

absl::Duration Segmenter::DurationOfKeyFrame(size_t key) const {
  const auto& keys = lead().keys;
  const absl::Duration end = key + 1 < keys.size() ? TimeOf(keys[key + 1]) : index_->duration();
  return std::max(end - TimeOf(keys[key]), absl::Milliseconds(1));
}

Excerpt Segmenter::KeyFrame(size_t key) const {
  const size_t packet = lead().keys[key];
  return {.kind = Excerpt::Kind::kSegment,
          .shift_microseconds = shift_microseconds_,
          .tracks = {{tracks_.front(), {packet, packet + 1}}}};
}

// A header is made from each track's first packet.
Excerpt Segmenter::HeaderExcerpt(bool key_frames, size_t from) const {
  Excerpt excerpt{.kind = Excerpt::Kind::kSegmentWithHeader,
                  .shift_microseconds = shift_microseconds_};
  for (const uint32_t number : std::span(tracks_).first(key_frames ? 1 : tracks_.size())) {
    const std::vector<uint32_t>& keys = index_->tracks()[number].keys;
    const size_t first = keys.empty() ? 0
                         : from > 0   ? FirstPacketOf(key_frames, from)
                                      : keys.front();
    excerpt.tracks[number] = {first, first + 1};
  }
  return excerpt;
}

}  // namespace ropewalk::hls
