#include "server/media/editing/timeline.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/object_layout.h"
#include "common/values.h"
#include "server/media/codec/stream_description.h"
#include "server/media/editing/likeness.h"
#include "server/media/index/timestamps.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::media {
namespace {

constexpr AVRational kEditNanosecond = {1, 1'000'000'000};

AVRational TickOf(const StoredTrack& track) { return RationalOf(track.time_base()); }
int64_t TicksIn(absl::Duration time, const StoredTrack& track) {
  return av_rescale_q(absl::ToInt64Nanoseconds(time), kEditNanosecond, TickOf(track));
}
absl::Duration TimeOf(int64_t ticks, const StoredTrack& track) {
  return absl::Nanoseconds(av_rescale_q(ticks, TickOf(track), kEditNanosecond));
}

void SetTicksPerSecond(int ticks, StoredTrack& track) {
  track.mutable_time_base()->set_numerator(1);
  track.mutable_time_base()->set_denominator(ticks);
}

}  // namespace

uint64_t PartTable::Address(ObjectId object, uint64_t offset) {
  const auto [known, fresh] = numbers_.try_emplace(object, objects_.size());
  if (fresh) objects_.push_back(object);
  return AddressOf(known->second, offset);
}

uint64_t PartTable::Translate(const ClipSource& source, uint64_t address) {
  return Address(source.objects[std::min(PartAt(address), source.objects.size() - 1)],
                 OffsetAt(address));
}

absl::Status EditIsTooLong() {
  return absl::InvalidArgumentError(
      absl::StrCat("an edit holds at most ", kMaxPackets, " packets and 30 days"));
}

absl::StatusOr<std::unique_ptr<Timeline>> Timeline::For(
    const std::vector<const ClipSource*>& sources) {
  const ClipSource& model = *sources.front();
  const bool with_subtitles = std::ranges::all_of(sources, [&](const ClipSource* source) {
    return Differences(TracksToJoin(*model.index, true), TracksToJoin(*source->index, true))
        .empty();
  });
  std::unique_ptr<Timeline> timeline(new Timeline());
  const std::vector<const Track*> first = TracksToJoin(*model.index, with_subtitles);
  for (const Track* track : first) {
    StoredTrack& stored = timeline->lanes_.emplace_back(Lane{JoinedTrack(*track)}).track.stored();
    if (track->is_audio()) SetTicksPerSecond(stored.codec().sample_rate(), stored);
  }
  for (const ClipSource* source : sources) {
    const auto& tracks = timeline->tracks_[source] = TracksToJoin(*source->index, with_subtitles);
    if (const auto differences = Differences(first, tracks); !differences.empty()) {
      return absl::FailedPreconditionError(
          absl::StrCat(Quoted(model.name), " and ", Quoted(source->name),
                       " cannot be joined: they differ in ", absl::StrJoin(differences, ", ")));
    }
    StoredTrack& lead = timeline->lanes_.front().track.stored();
    if (tracks.front()->is_video()) {
      if (av_cmp_q(TickOf(lead), TickOf(tracks.front()->stored)) != 0)
        SetTicksPerSecond(90'000, lead);
      lead.mutable_codec()->set_reorder_depth(
          std::max(lead.codec().reorder_depth(), tracks.front()->stored.codec().reorder_depth()));
    }
    for (const Track& track : source->index->tracks()) {
      if (std::ranges::count(tracks, &track) > 0) continue;
      const std::string why = track.packets.empty() ? track.stored.fault()
                              : track.is_video()    ? "an edit has one picture"
                                                    : "not every clip has its like";
      timeline->warnings_.insert(
          absl::StrCat(track.label, " of ", Quoted(source->name), " is left out: ", why));
    }
  }
  return timeline;
}

Packet Timeline::Adopt(Lane& lane, const ClipSource& source, const Track& track, size_t number) {
  Packet packet = lane.track.Adopt(track, number);
  packet.offset = parts_.Translate(source, packet.offset);
  // Scattered packets lie among the first track's, and are read with them.
  const bool whole = FramingOf(track.stored, track.packets[number]).kind == StoredTrack::WHOLE;
  Count(packet, whole || &lane == &lanes_.front() ? packet.extent : 0);
  return packet;
}

void Timeline::Count(const Packet& packet, uint64_t bytes) {
  used_bytes_.resize(parts_.objects().size());
  if (used_bytes_.size() <= kMostParts) used_bytes_[PartAt(packet.offset)] += bytes;
}

void Timeline::NoteSize(PictureSize size) {
  Lane& lane = lanes_.front();
  if (std::exchange(size_, size) == size) return;
  if (lane.packets.empty()) return size.WriteTo(*lane.track.stored().mutable_codec());
  PacketExtra& extra = *lane.track.stored().add_extras();
  extra.set_packet(lane.packets.size());
  size.WriteTo(extra);
}

void Timeline::Share(const ClipSource& source, const SharedRun& run, PacketRange part) {
  const Track& track = *tracks_.at(&source).front();
  Lane& lane = lanes_.front();
  for (size_t number = part.begin; number < part.end; ++number) {
    if (track.packets[number].pts < run.frames.first) continue;
    if (track.packets[number].key) NoteSize(track.SizeAt(number));
    lane.packets.push_back(Adopt(lane, source, track, number));
    if (number == run.packets.begin) lane.packets.back().splice = true;
  }
}

void Timeline::AddPatch(const ClipSource& source, ObjectId object,
                        const std::vector<Packet>& packets) {
  const Track& track = *tracks_.at(&source).front();
  Lane& lane = lanes_.front();
  for (Packet packet : packets) {
    if (packet.key) NoteSize(track.SizeAt(NeededFor(track, {packet.pts, packet.pts}).begin));
    packet.offset = parts_.Address(object, packet.offset);
    packet.form = lane.track.PlainForm();
    Count(packet, packet.extent);
    lane.packets.push_back(packet);
  }
}

absl::Status Timeline::EndPicture(const ClipSource& source, absl::Duration from,
                                  absl::Duration to) {
  const std::vector<const Track*>& tracks = tracks_.at(&source);
  const Track& lead = *tracks.front();
  const StoredTrack& edit = lanes_.front().track.stored();
  const absl::Duration start = TimeOf(end_, edit);
  if (lead.is_video()) {
    const std::span<Packet> picture = std::span(lanes_.front().packets).subspan(clip_begins_);
    if (picture.empty()) return absl::FailedPreconditionError("none of its frames can be decoded");
    clip_begins_ += picture.size();
    const auto [first, last] = std::ranges::minmax(picture, {}, &Packet::pts);
    const auto convert = [&](int64_t ticks) {
      return av_rescale_q(ticks, TickOf(lead.stored), TickOf(edit));
    };
    const int64_t out = EndOfFrame(lead, last.pts, to);
    for (Packet& packet : picture) {
      packet.duration =
          static_cast<uint32_t>(convert(packet.pts == last.pts ? out - last.pts : packet.duration));
      packet.pts = end_ + convert(packet.pts - first.pts);
      packet.dts = kNoTime;
    }
    from = TimeOf(first.pts, lead.stored);
    end_ += convert(out - first.pts);
  } else {
    end_ += TicksIn(to - from, edit);
  }
  clip_ = {&source, from, start, TimeOf(end_, edit)};
  for (size_t i = 0; i < lanes_.size(); ++i) {
    if (tracks[i]->is_audio()) {
      lanes_[i].next_sound = std::max<size_t>(EntryPoint(*tracks[i], from), 1) - 1;
      lanes_[i].sound_has_begun = false;
    } else if (!tracks[i]->is_video()) {
      AddSubtitles(lanes_[i], *tracks[i]);
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> Timeline::AddSound(size_t most) {
  size_t packets = 0;
  bool done = true;
  for (size_t i = 0; i < lanes_.size(); ++i) {
    Lane& lane = lanes_[i];
    const Track& track = *tracks_.at(clip_.source)[i];
    for (size_t added = 0; lane.next_sound && added < most; ++added) {
      if (!AddSoundPacket(lane, track, (*lane.next_sound)++)) lane.next_sound.reset();
    }
    done &= !lane.next_sound;
    packets += lane.packets.size();
  }
  if (packets > kMaxPackets || end_ > MaxTicks(lanes_.front().track.stored()))
    return EditIsTooLong();
  if (parts_.objects().size() > kMostParts || lanes_.front().track.has_too_many_forms())
    return absl::InvalidArgumentError("the edit draws on too many different sources");
  return done;
}

// Sound can be cut only between its packets. Each clip begins with the packet whose true place is
// nearest to where the sound has got to, so it is never more than half a packet out, however many
// joins came before.
bool Timeline::AddSoundPacket(Lane& lane, const Track& track, size_t number) {
  if (number >= track.packets.size()) return false;
  const StoredTrack& edit = lane.track.stored();
  const auto convert = [&](int64_t ticks) {
    return av_rescale_q(ticks, TickOf(track.stored), TickOf(edit));
  };
  const Packet& next = track.packets[number];
  const int64_t true_place = convert(next.pts) + TicksIn(clip_.start - clip_.in, edit);
  int64_t length = std::max<int64_t>(convert(next.duration), 1);
  const int64_t frame_size = track.stored.codec().frame_size();
  const int64_t rounding = av_rescale_q_rnd(1, TickOf(track.stored), TickOf(edit), AV_ROUND_UP);
  if (frame_size > 0 && std::abs(length - frame_size) <= rounding) length = frame_size;

  const bool begun = lane.sound_has_begun;
  const int64_t first = TicksIn(clip_.start, edit);
  const int64_t reached =
      lane.packets.empty() ? INT64_MIN / 2 : lane.packets.back().pts + lane.packets.back().duration;
  const int64_t wanted = begun || first - reached <= length ? reached : first;
  if (next.hidden || true_place + (begun ? length : length / 2) < wanted) return true;
  const int64_t place = true_place - reached > length - length / 4 ? true_place : reached;
  if (place + length / 2 >= TicksIn(clip_.end, edit)) return false;
  Packet& packet = lane.packets.emplace_back(Adopt(lane, *clip_.source, track, number));
  packet.dts = packet.pts = place;
  packet.duration = static_cast<uint32_t>(length);
  lane.sound_has_begun = true;
  return true;
}

void Timeline::AddSubtitles(Lane& lane, const Track& track) {
  const auto& [source, in, start, end] = clip_;
  const StoredTrack& edit = lane.track.stored();
  const size_t entry = FirstDecodedFrom(track, in);
  for (size_t number = entry - std::min<size_t>(entry, 1); number < track.packets.size();
       ++number) {
    const Packet& next = track.packets[number];
    const absl::Duration shown = track.Time(next.pts) - in + start;
    const absl::Duration gone = std::min(shown + track.Time(next.duration), end);
    if (shown >= end) break;
    if (shown < start && gone <= start) continue;
    Packet& packet = lane.packets.emplace_back(Adopt(lane, *source, track, number));
    packet.dts = packet.pts = TicksIn(std::max(shown, start), edit);
    packet.duration = static_cast<uint32_t>(TicksIn(gone, edit) - packet.pts);
  }
}

StoredIndex Timeline::Finish() {
  StoredIndex index;
  index.set_version(kIndexVersion);
  index.set_container("edit");
  index.set_title_bytes(AddressOf(parts_.objects().size(), 0));
  for (const uint64_t bytes : used_bytes_) index.set_used_bytes(index.used_bytes() + bytes);
  for (Lane& lane : lanes_) {
    StoredTrack& track = *index.add_tracks() = lane.track.stored();
    if (lane.packets.empty()) {
      track.set_fault("it has nothing in these clips");
      continue;
    }
    RepairTimestamps(lane.packets, track, 0);
    track.set_packet_count(lane.packets.size());
    track.set_packets(EncodePackets(lane.packets));
  }
  return index;
}

}  // namespace ropewalk::media
