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

absl::StatusOr<std::unique_ptr<Timeline>> Timeline::Create(
    const std::vector<const ClipSource*>& sources) {
  const ClipSource& model = *sources.front();
  const bool with_subtitles = std::ranges::all_of(sources, [&](const ClipSource* source) {
    return Differences(TracksToJoin(*model.index, true), TracksToJoin(*source->index, true))
        .empty();
  });
  std::unique_ptr<Timeline> timeline(new Timeline());
  const std::vector<const Track*> first = TracksToJoin(*model.index, with_subtitles);
  for (const Track* track : first) {
    StoredTrack& stored =
        timeline->edit_tracks_.emplace_back(EditTrack{JoinedTrack(*track)}).track.stored();
    if (track->is_audio()) SetTicksPerSecond(stored.codec().sample_rate(), stored);
  }
  for (const ClipSource* source : sources) {
    const auto& tracks = timeline->source_tracks_[source] =
        TracksToJoin(*source->index, with_subtitles);
    if (const auto differences = Differences(first, tracks); !differences.empty()) {
      return absl::FailedPreconditionError(
          absl::StrCat(Quoted(model.name), " and ", Quoted(source->name),
                       " cannot be joined: they differ in ", absl::StrJoin(differences, ", ")));
    }
    StoredTrack& lead = timeline->edit_tracks_.front().track.stored();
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

Packet Timeline::Adopt(EditTrack& edit_track, const ClipSource& source, const Track& track,
                       size_t number) {
  Packet packet = edit_track.track.Adopt(track, number);
  packet.offset = parts_.Translate(source, packet.offset);
  // In a transport or program stream the other tracks' packets lie among those of the first, so
  // reading them costs nothing more.
  const bool whole =
      PacketLayoutOf(track.stored, track.packets[number]).framing == StoredTrack::WHOLE;
  CountUsedBytes(packet, whole || &edit_track == &edit_tracks_.front() ? packet.extent : 0);
  return packet;
}

void Timeline::CountUsedBytes(const Packet& packet, uint64_t bytes) {
  used_bytes_.resize(parts_.objects().size());
  if (used_bytes_.size() <= kMostParts) used_bytes_[PartAt(packet.offset)] += bytes;
}

void Timeline::NoteSize(PictureSize size) {
  EditTrack& edit_track = edit_tracks_.front();
  if (std::exchange(size_, size) == size) return;
  if (edit_track.packets.empty()) return size.WriteTo(*edit_track.track.stored().mutable_codec());
  PacketExtra& extra = *edit_track.track.stored().add_extras();
  extra.set_packet(edit_track.packets.size());
  size.WriteTo(extra);
}

void Timeline::Share(const ClipSource& source, const SharedRun& run, PacketRange portion) {
  const Track& track = *source_tracks_.at(&source).front();
  EditTrack& edit_track = edit_tracks_.front();
  for (size_t number = portion.begin; number < portion.end; ++number) {
    if (track.packets[number].pts < run.frames.first) continue;
    if (track.packets[number].key) NoteSize(track.SizeAt(number));
    edit_track.packets.push_back(Adopt(edit_track, source, track, number));
    if (number == run.packets.begin) edit_track.packets.back().splice = true;
  }
}

void Timeline::AddPatch(const ClipSource& source, ObjectId object,
                        const std::vector<Packet>& packets) {
  const Track& track = *source_tracks_.at(&source).front();
  EditTrack& edit_track = edit_tracks_.front();
  for (Packet packet : packets) {
    if (packet.key) NoteSize(track.SizeAt(NeededFor(track, {packet.pts, packet.pts}).begin));
    packet.offset = parts_.Address(object, packet.offset);
    packet.form = edit_track.track.PlainForm();
    CountUsedBytes(packet, packet.extent);
    edit_track.packets.push_back(packet);
  }
}

absl::Status Timeline::EndPicture(const ClipSource& source, absl::Duration from,
                                  absl::Duration to) {
  const std::vector<const Track*>& tracks = source_tracks_.at(&source);
  const Track& lead = *tracks.front();
  const StoredTrack& edit = edit_tracks_.front().track.stored();
  const absl::Duration start = TimeOf(end_, edit);
  if (lead.is_video()) {
    const std::span<Packet> picture = std::span(edit_tracks_.front().packets).subspan(clip_begins_);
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
  for (size_t i = 0; i < edit_tracks_.size(); ++i) {
    if (tracks[i]->is_audio()) {
      BeginSound(edit_tracks_[i], *tracks[i]);
    } else if (!tracks[i]->is_video()) {
      AddSubtitles(edit_tracks_[i], *tracks[i]);
    }
  }
  return absl::OkStatus();
}

void Timeline::BeginSound(EditTrack& edit_track, const Track& track) {
  const StoredTrack& edit = edit_track.track.stored();
  edit_track.sound = PendingSound{
      .next_packet = std::max<size_t>(EntryPoint(track, clip_.in), 1) - 1,
      .shift = TicksIn(clip_.start - clip_.in, edit),
      .clip_start = TicksIn(clip_.start, edit),
      .clip_end = TicksIn(clip_.end, edit),
      .source_tick = av_rescale_q_rnd(1, TickOf(track.stored), TickOf(edit), AV_ROUND_UP)};
}

absl::StatusOr<bool> Timeline::AddSound(size_t most) {
  size_t packets = 0;
  bool done = true;
  for (size_t i = 0; i < edit_tracks_.size(); ++i) {
    EditTrack& edit_track = edit_tracks_[i];
    const Track& track = *source_tracks_.at(clip_.source)[i];
    for (size_t added = 0; edit_track.sound && added < most; ++added) {
      if (!AddSoundPacket(edit_track, track)) edit_track.sound.reset();
    }
    done &= !edit_track.sound;
    packets += edit_track.packets.size();
  }
  if (packets > kMaxPackets || end_ > MaxTicks(edit_tracks_.front().track.stored()))
    return EditIsTooLong();
  if (parts_.objects().size() > kMostParts || edit_tracks_.front().track.has_too_many_forms())
    return absl::InvalidArgumentError("the edit draws on too many different sources");
  return done;
}

// Sound can be cut only between its packets. Each clip begins with the packet whose true place is
// nearest to where the sound has got to, so it is never more than half a packet out, however many
// joins came before.
bool Timeline::AddSoundPacket(EditTrack& edit_track, const Track& track) {
  PendingSound& sound = *edit_track.sound;
  const size_t number = sound.next_packet++;
  if (number >= track.packets.size()) return false;
  const StoredTrack& edit = edit_track.track.stored();
  const auto convert = [&](int64_t ticks) {
    return av_rescale_q(ticks, TickOf(track.stored), TickOf(edit));
  };
  const Packet& next = track.packets[number];
  const int64_t true_place = convert(next.pts) + sound.shift;
  int64_t length = std::max<int64_t>(convert(next.duration), 1);
  const int64_t frame_size = track.stored.codec().frame_size();
  if (frame_size > 0 && std::abs(length - frame_size) <= sound.source_tick) length = frame_size;

  const bool begun = sound.has_begun;
  const int64_t first = sound.clip_start;
  const int64_t reached = edit_track.packets.empty()
                              ? INT64_MIN / 2
                              : edit_track.packets.back().pts + edit_track.packets.back().duration;
  const int64_t wanted = begun || first - reached <= length ? reached : first;
  if (next.hidden || true_place + (begun ? length : length / 2) < wanted) return true;
  const int64_t place = true_place - reached > length - length / 4 ? true_place : reached;
  if (place + length / 2 >= sound.clip_end) return false;
  Packet& packet = edit_track.packets.emplace_back(Adopt(edit_track, *clip_.source, track, number));
  packet.dts = packet.pts = place;
  packet.duration = static_cast<uint32_t>(length);
  sound.has_begun = true;
  return true;
}

void Timeline::AddSubtitles(EditTrack& edit_track, const Track& track) {
  const auto& [source, in, start, end] = clip_;
  const StoredTrack& edit = edit_track.track.stored();
  const size_t entry = FirstDecodedFrom(track, in);
  for (size_t number = entry - std::min<size_t>(entry, 1); number < track.packets.size();
       ++number) {
    const Packet& next = track.packets[number];
    const absl::Duration shown = track.Time(next.pts) - in + start;
    const absl::Duration gone = std::min(shown + track.Time(next.duration), end);
    if (shown >= end) break;
    if (shown < start && gone <= start) continue;
    Packet& packet = edit_track.packets.emplace_back(Adopt(edit_track, *source, track, number));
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
  for (EditTrack& edit_track : edit_tracks_) {
    StoredTrack& track = *index.add_tracks() = edit_track.track.stored();
    if (edit_track.packets.empty()) {
      track.set_fault("it has nothing in these clips");
      continue;
    }
    RepairTimestamps(edit_track.packets, track, 0);
    track.set_packet_count(edit_track.packets.size());
    track.set_packets(EncodePackets(edit_track.packets));
  }
  return index;
}

}  // namespace ropewalk::media
