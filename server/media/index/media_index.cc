#include "server/media/index/media_index.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/codec/stream_description.h"
#include "server/media/index/bitstream.h"
#include "server/media/index/framing.h"

namespace ropewalk {
namespace media {
namespace {

bool IsPlainText(const std::string& text) {
  return text.size() <= 128 && std::ranges::all_of(text, absl::ascii_isprint);
}

const char* KindName(StoredTrack::Kind kind) {
  if (kind == StoredTrack::VIDEO) return "video";
  if (kind == StoredTrack::AUDIO) return "audio";
  return kind == StoredTrack::SUBTITLE ? "subtitle" : "data";
}

bool AreProgramTables(const std::string& tables) {
  if (tables.size() % kTsPacketBytes != 0 || tables.size() > size_t{256} << 10) return false;
  for (size_t at = 0; at < tables.size(); at += kTsPacketBytes) {
    if (tables[at] != kTsSyncByte) return false;
  }
  return true;
}

absl::Status CheckExtras(const StoredTrack& stored) {
  int64_t before = -1;
  for (const PacketExtra& extra : stored.extras()) {
    if (extra.packet() <= before || extra.packet() >= stored.packet_count() ||
        extra.width() > 65535 || extra.height() > 65535 ||
        (extra.width() == 0) != (extra.height() == 0) ||
        extra.new_extradata().size() > size_t{1} << 20) {
      return absl::DataLossError("a packet's extras are malformed");
    }
    before = extra.packet();
  }
  return absl::OkStatus();
}

auto FirstExtraFrom(const StoredTrack& stored, size_t packet) {
  return std::partition_point(stored.extras().begin(), stored.extras().end(),
                              [&](const PacketExtra& one) { return one.packet() < packet; });
}

bool IsResize(const PacketExtra& extra) { return extra.width() > 0; }

// Adds the extras of the packets [begin, end) of `from`, which have become those from `first` on.
void CopyExtras(const StoredTrack& from, size_t begin, size_t end, size_t first, StoredTrack& to) {
  std::for_each(FirstExtraFrom(from, begin), FirstExtraFrom(from, end),
                [&](const PacketExtra& extra) {
                  (*to.add_extras() = extra).set_packet(extra.packet() - begin + first);
                });
}

bool IsValidForm(const StoredTrack::Form& form) {
  return StoredTrack::Framing_IsValid(form.framing()) && form.nal_length_bytes() <= 4 &&
         form.parameter_sets().size() <= size_t{1} << 20;
}

absl::Status Damaged(absl::string_view why) {
  return absl::DataLossError(absl::StrCat("the title's index is damaged: ", why));
}

absl::StatusOr<std::vector<Packet>> ParseTrack(const StoredTrack& stored, uint64_t title_bytes) {
  if (!StoredTrack::Kind_IsValid(stored.kind()) ||
      !StoredTrack::Framing_IsValid(stored.framing()) || !IsPlainText(stored.codec().name()) ||
      !IsPlainText(stored.codec().format()) || !IsPlainText(stored.language()) ||
      !IsPlainText(stored.timecode()) || !IsPlainText(stored.fault()) ||
      !std::ranges::all_of(stored.forms(), IsValidForm) ||
      stored.fault().empty() == (stored.packet_count() == 0)) {
    return absl::DataLossError("a track's description is malformed");
  }
  if (!stored.fault().empty()) return std::vector<Packet>();
  RETURN_IF_ERROR(CheckCodec(stored));
  RETURN_IF_ERROR(CheckExtras(stored));
  return DecodePackets(stored, title_bytes);
}

// Whether packets that were checked against one description may be read by the other.
bool ContinuesTrack(const StoredTrack& before, const StoredTrack& after) {
  return before.kind() == after.kind() && before.framing() == after.framing() &&
         before.stream_id() == after.stream_id() &&
         before.time_base().numerator() == after.time_base().numerator() &&
         before.time_base().denominator() == after.time_base().denominator() &&
         before.codec().name() == after.codec().name() && before.forms().empty() &&
         after.forms().empty() && absl::StartsWith(after.literals(), before.literals());
}

}  // namespace

int64_t Track::Microseconds(int64_t ticks) const {
  return av_rescale_rnd(ticks, int64_t{stored.time_base().numerator()} * 1'000'000,
                        stored.time_base().denominator(), AV_ROUND_DOWN);
}

const PacketExtra* Track::ExtraOf(size_t packet) const {
  const auto found = FirstExtraFrom(stored, packet);
  return found != stored.extras().end() && found->packet() == packet ? &*found : nullptr;
}

PictureSize Track::SizeAt(size_t packet) const {
  const auto last = std::find_if(std::make_reverse_iterator(FirstExtraFrom(stored, packet + 1)),
                                 stored.extras().rend(), IsResize);
  return last == stored.extras().rend() ? PictureSize::Of(stored.codec()) : PictureSize::Of(*last);
}

size_t Track::NextResize(size_t packet) const {
  const auto next = std::find_if(FirstExtraFrom(stored, packet), stored.extras().end(), IsResize);
  return next == stored.extras().end() ? SIZE_MAX : next->packet();
}

}  // namespace media

absl::StatusOr<std::shared_ptr<const MediaIndex>> MediaIndex::Parse(absl::string_view stored,
                                                                    uint64_t title_bytes) {
  media::StoredIndex message;
  if (stored.size() > media::kMaxIndexBytes ||
      !message.ParseFromArray(stored.data(), static_cast<int>(stored.size()))) {
    return media::Damaged("it cannot be parsed");
  }
  std::shared_ptr<MediaIndex> index(new MediaIndex);
  RETURN_IF_ERROR(index->CheckAndAdd(std::move(message)));
  if (index->title_bytes_ != title_bytes)
    return media::Damaged("it is for a title of another size");
  if (index->duration_ <= absl::ZeroDuration()) return media::Damaged("it has no picture or sound");
  return index;
}

std::shared_ptr<MediaIndex> MediaIndex::Begin() {
  std::shared_ptr<MediaIndex> index(new MediaIndex);
  index->tracks_.reserve(media::kMaxTracks);
  return index;
}

absl::Status MediaIndex::Grow(media::StoredIndex more) {
  return more.title_bytes() < title_bytes_ ? media::Damaged("its title has shrunk")
                                           : CheckAndAdd(std::move(more));
}

absl::Status MediaIndex::CheckAndAdd(media::StoredIndex more) {
  if (more.version() < media::kOldestIndexVersion || more.version() > media::kIndexVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("the title's index has version ", more.version(),
                     ", and this server reads up to version ", media::kIndexVersion));
  }
  if (more.tracks_size() > media::kMaxTracks || !media::IsPlainText(more.container()) ||
      !media::AreProgramTables(more.program_tables())) {
    return media::Damaged("its header is malformed");
  }
  title_bytes_ = more.title_bytes();
  ends_in_damage_ = more.ends_in_damage();
  for (size_t number = 0; number < static_cast<size_t>(more.tracks_size()); ++number) {
    media::StoredTrack& stored = *more.mutable_tracks(static_cast<int>(number));
    if (packets_ + stored.packet_count() > media::kMaxPackets)
      return absl::ResourceExhaustedError(
          absl::StrCat("an index holds at most ", media::kMaxPackets, " packets"));
    auto packets = media::ParseTrack(stored, title_bytes_);
    if (!packets.ok()) return media::Damaged(packets.status().message());
    if (number < tracks_.size() && !tracks_[number].packets.empty()) {
      const media::StoredTrack& before = tracks_[number].stored;
      if (packets->empty() || !media::ContinuesTrack(before, stored)) continue;
      // The codec keeps its first description, which muxers have already been given.
      *stored.mutable_codec() = before.codec();
      stored.set_lost_packets(before.lost_packets() + stored.lost_packets());
      media::StoredTrack added;
      added.mutable_extras()->Swap(stored.mutable_extras());
      *stored.mutable_extras() = before.extras();
      media::CopyExtras(added, 0, packets->size(), tracks_[number].packets.size(), stored);
    } else if (!packets->empty()) {
      media::AssignForms(stored, *packets);
    }
    Extend(number, std::move(stored), *std::move(packets));
  }
  if (!more.program_tables().empty()) program_tables_ = more.program_tables();
  info_.set_container(more.container());
  if (duration_ > absl::ZeroDuration())
    info_.set_bits_per_second(
        static_cast<double>(more.used_bytes() > 0 ? more.used_bytes() : title_bytes_) * 8 /
        info_.duration_seconds());
  return absl::OkStatus();
}

void MediaIndex::Extend(size_t number, media::StoredTrack description,
                        std::vector<media::Packet> packets) {
  if (number == tracks_.size()) {
    tracks_.emplace_back();
    info_.add_tracks();
  }
  media::Track& track = tracks_[number];
  std::string().swap(*description.mutable_packets());
  track.stored = std::move(description);
  const size_t first = track.packets.size();
  packets_ += packets.size();
  if (first == 0) {
    track.packets = std::move(packets);
    Summarize(number);
  } else {
    track.packets.insert(track.packets.end(), packets.begin(), packets.end());
  }
  int64_t end = 0;
  for (size_t i = first; i < track.packets.size(); ++i) {
    media::Packet& packet = track.packets[i];
    if (i > 0) packet.dts = std::max(packet.dts, track.packets[i - 1].dts);
    packet.pts = std::max(packet.pts, packet.dts);
    track.has_hidden |= packet.hidden;
    if (!packet.hidden) end = std::max(end, packet.pts + std::max(packet.duration, 1U));
    if (track.is_video() && packet.key &&
        (track.keys.empty() || packet.pts > track.packets[track.keys.back()].pts))
      track.keys.push_back(i);
    if (track.is_video() && packet.begins_refresh &&
        (track.refreshes.empty() || packet.pts > track.packets[track.refreshes.back()].pts))
      track.refreshes.push_back(i);
  }
  if (!track.packets.empty() && (track.is_video() || track.is_audio()))
    duration_ = std::max(duration_, track.Time(end));
  info_.set_duration_seconds(absl::ToDoubleSeconds(duration_));
}

void MediaIndex::Summarize(size_t number) {
  media::Track& track = tracks_[number];
  const media::StoredCodec& codec = track.stored.codec();
  v1::Track& summary = *info_.mutable_tracks(static_cast<int>(number));
  summary.set_kind(media::KindName(track.stored.kind()));
  summary.set_codec(codec.name());
  summary.set_language(track.stored.language());
  track.label = absl::StrCat("track ", number + 1, " (", summary.kind(), ", ", codec.name(), ")");
  if (info_.start_timecode().empty()) info_.set_start_timecode(track.stored.timecode());
  if (track.packets.empty()) return;
  if (track.is_video()) {
    summary.set_width(codec.width());
    summary.set_height(codec.height());
    summary.set_frames_per_second(av_q2d(media::RationalOf(codec.frame_rate())));
  } else if (track.is_audio()) {
    summary.set_sample_rate(codec.sample_rate());
    summary.set_channels(codec.channels());
  }
}

media::StoredIndex MediaIndex::Store(uint64_t title_bytes,
                                     std::span<const uint32_t> skipped) const {
  media::StoredIndex index;
  index.set_version(media::kIndexVersion);
  index.set_title_bytes(title_bytes);
  index.set_container(info_.container());
  index.set_program_tables(program_tables_);
  for (const media::Track& track : tracks_) {
    const size_t number = index.tracks_size();
    std::span<const media::Packet> packets = track.packets;
    if (number < skipped.size())
      packets = packets.subspan(std::min<size_t>(skipped[number], packets.size()));
    while (!packets.empty() && packets.back().end() > title_bytes)
      packets = packets.first(packets.size() - 1);
    media::StoredTrack& stored = *index.add_tracks() = track.stored;
    const size_t begin = packets.data() - track.packets.data();
    stored.clear_extras();
    media::CopyExtras(track.stored, begin, begin + packets.size(), 0, stored);
    stored.set_packet_count(packets.size());
    stored.set_packets(media::EncodePackets(packets));
    if (packets.empty() && stored.fault().empty()) stored.set_fault("it is empty");
  }
  return index;
}

const media::Track& MediaIndex::lead() const {
  return *std::ranges::max_element(tracks_, {}, [](const media::Track& track) {
    return std::tuple(!track.packets.empty(), track.is_video(), track.is_audio());
  });
}

size_t MediaIndex::memory_bytes() const {
  size_t bytes = sizeof(MediaIndex) + program_tables_.size() + info_.SpaceUsedLong();
  for (const media::Track& track : tracks_) {
    bytes += sizeof(track) + track.stored.SpaceUsedLong() +
             track.packets.capacity() * sizeof(media::Packet) +
             track.keys.capacity() * sizeof(uint32_t);
  }
  return bytes;
}

}  // namespace ropewalk
