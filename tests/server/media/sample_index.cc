#include "tests/server/media/sample_index.h"

#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/check.h"

namespace ropewalk {
namespace {

using media::Packet;
using media::StoredTrack;

constexpr int kSampleRate = 48'000;
constexpr absl::string_view kSampleParameterSets(
    "\0\0\0\1\x67\x42\xc0\x0d\xda\x05\x07\xe4\0\0\0\1\x68\xce\x3c\x80", 20);
constexpr absl::string_view kIdrSliceStart("\0\0\0\1\x65\x88", 6);
constexpr absl::string_view kOtherSliceStart("\0\0\0\1\x41\x9a", 6);

// Each packet holds its number as text, after one of these labels.
constexpr absl::string_view kFrameLabel = "<frame ";
constexpr absl::string_view kSoundLabel = "<sound ";
constexpr size_t kLabelDigits = 7;

struct SampleTrack {
  StoredTrack stored;
  std::vector<Packet> packets;
  std::vector<std::string> payloads;
};

void AddSamplePacket(const Packet& packet, std::string payload, size_t bytes, SampleTrack& track) {
  payload.resize(std::max(payload.size(), bytes), '.');
  track.packets.push_back(packet);
  track.payloads.push_back(std::move(payload));
}

void SetSampleFraction(int numerator, int denominator, internal::v1::Fraction* fraction) {
  fraction->set_numerator(numerator);
  fraction->set_denominator(denominator);
}

// Returns the numbers of the frames in order of decoding.
std::vector<int> SampleDecodingOrder(const SampleSpec& spec) {
  const auto frames = static_cast<int>(spec.length / absl::Milliseconds(40));
  std::vector<int> order;
  int first_waiting = 0;
  for (int frame = 0; frame < frames; ++frame) {
    const int in_group = frame % spec.frames_per_key;
    const bool closes_group = !spec.open_groups && in_group == spec.frames_per_key - 1;
    if (in_group % (spec.b_frames + 1) != 0 && !closes_group && frame != frames - 1) continue;
    order.push_back(frame);
    while (first_waiting < frame) order.push_back(first_waiting++);
    first_waiting = frame + 1;
  }
  return order;
}

SampleTrack SamplePicture(const SampleSpec& spec) {
  const int delay = spec.b_frames > 0 ? 1 : 0;
  SampleTrack track;
  track.stored.set_kind(StoredTrack::VIDEO);
  SetSampleFraction(1, 90'000, track.stored.mutable_time_base());
  media::StoredCodec& codec = *track.stored.mutable_codec();
  codec.set_name("h264");
  codec.set_format("yuv420p");
  codec.set_extradata(std::string(kSampleParameterSets));
  codec.set_profile(66);
  codec.set_level(13);
  codec.set_width(320);
  codec.set_height(240);
  codec.set_reorder_depth(delay);
  SetSampleFraction(1, 1, codec.mutable_sample_aspect_ratio());
  SetSampleFraction(25, 1, codec.mutable_frame_rate());

  for (const int frame : SampleDecodingOrder(spec)) {
    const bool begins_group = frame % spec.frames_per_key == 0;
    const bool key = begins_group && (frame == 0 || !spec.refreshed);
    AddSamplePacket({.dts = (std::ssize(track.packets) - delay) * kSampleFrameTicks,
                     .pts = frame * kSampleFrameTicks,
                     .duration = kSampleFrameTicks,
                     .key = key,
                     .splice = begins_group && !key},
                    absl::StrCat(begins_group ? kSampleParameterSets : "",
                                 key ? kIdrSliceStart : kOtherSliceStart, kFrameLabel,
                                 absl::Dec(frame, absl::kZeroPad7)),
                    std::max(spec.picture_bytes, 48U), track);
  }
  return track;
}

SampleTrack SampleSound(const SampleSpec& spec) {
  SampleTrack track;
  track.stored.set_kind(StoredTrack::AUDIO);
  SetSampleFraction(1, kSampleRate, track.stored.mutable_time_base());
  media::StoredCodec& codec = *track.stored.mutable_codec();
  codec.set_name("aac");
  codec.set_format("fltp");
  codec.set_extradata("\x11\x90");
  codec.set_profile(1);
  codec.set_sample_rate(kSampleRate);
  codec.set_channels(2);
  codec.set_channel_mask(3);
  codec.set_frame_size(kSampleSoundTicks);

  const int64_t end = absl::ToInt64Seconds(spec.length * kSampleRate);
  for (int64_t time = 0; time < end; time += kSampleSoundTicks) {
    AddSamplePacket({.dts = time,
                     .pts = time,
                     .duration = static_cast<uint32_t>(std::min(kSampleSoundTicks, end - time)),
                     .key = true},
                    absl::StrCat(kSoundLabel, absl::Dec(track.packets.size(), absl::kZeroPad7)),
                    std::max(spec.sound_bytes, 16U), track);
  }
  return track;
}

// Returns the payloads in order of decoding time, and notes in each packet where it lies.
std::string InterleaveSamples(std::vector<SampleTrack>& tracks) {
  struct Entry {
    int64_t microseconds;
    Packet* packet;
    const std::string* payload;
  };
  std::vector<Entry> entries;
  for (SampleTrack& track : tracks) {
    entries.reserve(entries.size() + track.packets.size());
    for (size_t i = 0; i < track.packets.size(); ++i) {
      entries.push_back({track.packets[i].dts * 1'000'000 / track.stored.time_base().denominator(),
                         &track.packets[i], &track.payloads[i]});
    }
  }
  std::ranges::stable_sort(entries, {}, &Entry::microseconds);
  std::string bytes;
  for (const Entry& entry : entries) {
    entry.packet->offset = bytes.size();
    entry.packet->size = entry.packet->extent = static_cast<uint32_t>(entry.payload->size());
    bytes += *entry.payload;
  }
  return bytes;
}

std::vector<int> NumbersAfterLabel(absl::string_view label, absl::string_view bytes) {
  std::vector<int> numbers;
  for (size_t at = bytes.find(label); at != absl::string_view::npos;
       at = bytes.find(label, at + 1)) {
    int number = 0;
    if (absl::SimpleAtoi(bytes.substr(at + label.size(), kLabelDigits), &number))
      numbers.push_back(number);
  }
  return numbers;
}

}  // namespace

SampleTitle MakeSampleTitle(const SampleSpec& spec) {
  std::vector<SampleTrack> tracks;
  if (spec.with_picture) tracks.push_back(SamplePicture(spec));
  if (spec.with_sound) tracks.push_back(SampleSound(spec));
  SampleTitle title{.bytes = InterleaveSamples(tracks)};
  media::StoredIndex index;
  index.set_version(media::kIndexVersion);
  index.set_container("sample");
  index.set_title_bytes(title.bytes.size());
  for (const SampleTrack& track : tracks) {
    StoredTrack& stored = *index.add_tracks() = track.stored;
    stored.set_packet_count(static_cast<uint32_t>(track.packets.size()));
    stored.set_packets(media::EncodePackets(track.packets));
  }
  return WithIndex(std::move(title), index);
}

SampleTitle WithIndex(SampleTitle title, const media::StoredIndex& index) {
  title.stored_index = index.SerializeAsString();
  auto parsed = MediaIndex::Parse(title.stored_index, title.bytes.size());
  ROPEWALK_CHECK(parsed.ok());
  title.index = *std::move(parsed);
  return title;
}

void GrowTo(MediaIndex& growing, const SampleTitle& title, absl::Duration time) {
  uint64_t bytes = title.bytes.size();
  for (const media::Track& track : title.index->tracks()) {
    const auto next = std::ranges::partition_point(
        track.packets, [&](const Packet& packet) { return track.Time(packet.dts) < time; });
    if (next != track.packets.end()) bytes = std::min(bytes, next->offset);
  }
  std::vector<uint32_t> known;
  known.reserve(growing.tracks().size());
  for (const media::Track& track : growing.tracks())
    known.push_back(static_cast<uint32_t>(track.packets.size()));
  const absl::Status grown = growing.Grow(title.index->Store(bytes, known));
  ROPEWALK_CHECK(grown.ok());
}

std::vector<int> SampleFramesIn(absl::string_view bytes) {
  return NumbersAfterLabel(kFrameLabel, bytes);
}

std::vector<int> SampleSoundIn(absl::string_view bytes) {
  return NumbersAfterLabel(kSoundLabel, bytes);
}

}  // namespace ropewalk
