#include "server/media/media_index.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/codec.h"
#include "server/media/framing.h"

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
        extra.new_extradata().size() > size_t{1} << 20) {
      return absl::DataLossError("a packet's extras are malformed");
    }
    before = extra.packet();
  }
  return absl::OkStatus();
}

absl::StatusOr<Track> ParseTrack(StoredTrack stored, size_t number, uint64_t title_bytes) {
  if (!StoredTrack::Kind_IsValid(stored.kind()) ||
      !StoredTrack::Framing_IsValid(stored.framing()) || !IsPlainText(stored.codec().name()) ||
      !IsPlainText(stored.codec().format()) || !IsPlainText(stored.language()) ||
      !IsPlainText(stored.timecode()) || !IsPlainText(stored.fault()) ||
      stored.fault().empty() == (stored.packet_count() == 0)) {
    return absl::DataLossError("a track's description is malformed");
  }
  Track track;
  track.label = absl::StrCat("track ", number, " (", KindName(stored.kind()), ", ",
                             stored.codec().name(), ")");
  if (stored.fault().empty()) {
    RETURN_IF_ERROR(CheckCodec(stored));
    RETURN_IF_ERROR(CheckExtras(stored));
    ASSIGN_OR_RETURN(track.packets, DecodePackets(stored, title_bytes));
  }
  std::string().swap(*stored.mutable_packets());
  track.stored = std::move(stored);
  for (uint32_t i = 0; track.is_video() && i < track.packets.size(); ++i) {
    const Packet& packet = track.packets[i];
    if (packet.key && (track.keys.empty() || packet.pts > track.packets[track.keys.back()].pts)) {
      track.keys.push_back(i);
    }
  }
  return track;
}

}  // namespace

int64_t Track::Microseconds(int64_t ticks) const {
  return av_rescale_rnd(ticks, int64_t{stored.time_base().numerator()} * 1'000'000,
                        stored.time_base().denominator(), AV_ROUND_DOWN);
}

const PacketExtra* Track::ExtraOf(size_t packet) const {
  const auto& extras = stored.extras();
  const auto found = std::partition_point(
      extras.begin(), extras.end(), [&](const PacketExtra& one) { return one.packet() < packet; });
  return found != extras.end() && found->packet() == packet ? &*found : nullptr;
}

}  // namespace media

absl::StatusOr<std::shared_ptr<const MediaIndex>> MediaIndex::Parse(absl::string_view stored,
                                                                    uint64_t title_bytes) {
  const auto damaged = [](absl::string_view why) {
    return absl::DataLossError(absl::StrCat("the title's index is damaged: ", why));
  };
  media::StoredIndex message;
  if (stored.size() > media::kMaxIndexBytes ||
      !message.ParseFromArray(stored.data(), static_cast<int>(stored.size()))) {
    return damaged("it cannot be parsed");
  }
  if (message.version() != media::kIndexVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("the title's index has version ", message.version(),
                     ", and this server reads version ", media::kIndexVersion));
  }
  if (message.title_bytes() != title_bytes) return damaged("it is for a title of another size");
  if (message.tracks_size() > media::kMaxTracks || !media::IsPlainText(message.container()) ||
      !media::AreProgramTables(message.program_tables())) {
    return damaged("its header is malformed");
  }

  std::shared_ptr<MediaIndex> index(new MediaIndex);
  size_t packets = 0;
  for (media::StoredTrack& one : *message.mutable_tracks()) {
    packets += one.packet_count();
    if (packets > media::kMaxPackets) return damaged("it has too many packets");
    auto track = media::ParseTrack(std::move(one), index->tracks_.size() + 1, title_bytes);
    if (!track.ok()) return damaged(track.status().message());
    index->Add(*std::move(track));
  }
  if (index->duration_ <= absl::ZeroDuration()) return damaged("it has no picture or sound");

  index->title_bytes_ = title_bytes;
  index->program_tables_ = message.program_tables();
  index->memory_bytes_ += index->program_tables_.size();
  const double seconds = absl::ToDoubleSeconds(index->duration_);
  index->info_.set_container(message.container());
  index->info_.set_duration_seconds(seconds);
  index->info_.set_bits_per_second(static_cast<double>(title_bytes) * 8 / seconds);
  return index;
}

void MediaIndex::Add(media::Track track) {
  const media::StoredCodec& codec = track.stored.codec();
  v1::Track& summary = *info_.add_tracks();
  summary.set_kind(media::KindName(track.stored.kind()));
  summary.set_codec(codec.name());
  summary.set_language(track.stored.language());
  if (!track.packets.empty() && (track.is_video() || track.is_audio())) {
    if (track.is_video()) {
      summary.set_width(codec.width());
      summary.set_height(codec.height());
      summary.set_frames_per_second(av_q2d(media::RationalOf(codec.frame_rate())));
    } else {
      summary.set_sample_rate(codec.sample_rate());
      summary.set_channels(codec.channels());
    }
    int64_t end = 0;
    for (const media::Packet& packet : track.packets) {
      if (!packet.hidden) end = std::max(end, packet.pts + std::max(packet.duration, 1U));
    }
    duration_ = std::max(duration_, track.Time(end));
  }
  memory_bytes_ += sizeof(track) + summary.SpaceUsedLong() + track.stored.SpaceUsedLong() +
                   track.packets.capacity() * sizeof(media::Packet) +
                   track.keys.capacity() * sizeof(uint32_t);
  tracks_.push_back(std::move(track));
}

}  // namespace ropewalk
