#include "server/media/index/packet_table.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>

#include <algorithm>
#include <array>

namespace ropewalk::media {
namespace {

// In stored order. The fields that change most come first, so that the flags often fit one byte.
enum Field : size_t {
  kSizeField,
  kGapField,
  kDelayField,
  kStepField,
  kFramingBytesField,
  kSkipField,
  kDurationField,
  kLiteralAtField,
  kLiteralBytesField,
  kHiddenField,
  kFormField,
  kSpliceField,  // Holds `splice` for a key frame, and `begins_refresh` for any other.
  kFieldCount,
};

// Arithmetic on fields wraps, so that no stored value can overflow before it is checked.
using Fields = std::array<uint64_t, kFieldCount>;

Fields FieldsOf(const Packet& packet, const Packet& before) {
  Fields fields;
  fields[kSizeField] = packet.size;
  fields[kGapField] = packet.offset - before.end();
  fields[kDelayField] = static_cast<uint64_t>(packet.pts - packet.dts);
  fields[kStepField] = static_cast<uint64_t>(packet.dts - before.dts);
  fields[kFramingBytesField] = packet.extent - packet.size;
  fields[kSkipField] = packet.skip;
  fields[kDurationField] = packet.duration;
  fields[kLiteralAtField] = packet.literal_at;
  fields[kLiteralBytesField] = packet.literal_bytes;
  fields[kHiddenField] = packet.hidden ? 1 : 0;
  fields[kFormField] = packet.form;
  fields[kSpliceField] = packet.splice || packet.begins_refresh ? 1 : 0;
  return fields;
}

Packet PacketOf(const Fields& fields, const Packet& before, bool key) {
  // This fits the bit-field, and LiesInside still refuses it.
  constexpr uint32_t kSkipBeyondAnyPacket = kMaxPacketBytes + 1;
  const uint64_t dts = static_cast<uint64_t>(before.dts) + fields[kStepField];
  return {.dts = static_cast<int64_t>(dts),
          .pts = static_cast<int64_t>(dts + fields[kDelayField]),
          .offset = before.end() + fields[kGapField],
          .duration = static_cast<uint32_t>(fields[kDurationField]),
          .extent = static_cast<uint32_t>(fields[kSizeField] + fields[kFramingBytesField]),
          .size = static_cast<uint32_t>(fields[kSizeField]),
          .literal_at = static_cast<uint32_t>(fields[kLiteralAtField]),
          .literal_bytes = static_cast<uint16_t>(fields[kLiteralBytesField]),
          .form = static_cast<uint16_t>(fields[kFormField] % kMaxForms),
          .key = key,
          .hidden = fields[kHiddenField] != 0,
          .splice = key && fields[kSpliceField] != 0,
          .begins_refresh = !key && fields[kSpliceField] != 0,
          .skip = std::min(static_cast<uint32_t>(fields[kSkipField]), kSkipBeyondAnyPacket)};
}

uint64_t ZigZag(uint64_t value) { return (value << 1) ^ (0 - (value >> 63)); }
uint64_t UnZigZag(uint64_t value) { return (value >> 1) ^ (0 - (value & 1)); }

bool LiesInside(const Packet& packet, const StoredTrack& track, uint64_t title_bytes) {
  if (packet.form >= std::max(track.forms_size(), 1)) return false;
  const bool fits = PacketLayoutOf(track, packet).framing == StoredTrack::WHOLE
                        ? packet.size == packet.extent && packet.skip == 0
                        : uint64_t{packet.skip} + packet.size <= packet.extent;
  return fits && (packet.size > 0 || packet.literal_bytes > 0) &&
         packet.extent <= kMaxPacketBytes && packet.offset <= title_bytes &&
         packet.extent <= title_bytes - packet.offset &&
         uint64_t{packet.literal_at} + packet.literal_bytes <= track.literals().size();
}

}  // namespace

int64_t MaxTicks(const StoredTrack& track) {
  return kMaxSeconds * track.time_base().denominator() / track.time_base().numerator();
}

std::string EncodePackets(std::span<const Packet> packets) {
  std::string stored;
  {
    google::protobuf::io::StringOutputStream sink(&stored);
    google::protobuf::io::CodedOutputStream out(&sink);
    Packet before;
    Fields predicted = {};
    for (const Packet& packet : packets) {
      const Fields fields = FieldsOf(packet, before);
      uint32_t flags = packet.key ? 1 : 0;
      for (size_t i = 0; i < kFieldCount; ++i) {
        if (fields[i] != predicted[i]) flags |= 2U << i;
      }
      out.WriteVarint32(flags);
      for (size_t i = 0; i < kFieldCount; ++i) {
        if (fields[i] != predicted[i]) out.WriteVarint64(ZigZag(fields[i] - predicted[i]));
      }
      before = packet;
      predicted = fields;
    }
  }
  return stored;
}

absl::StatusOr<std::vector<Packet>> DecodePackets(const StoredTrack& track, uint64_t title_bytes) {
  const std::string& stored = track.packets();
  absl::Status malformed = absl::DataLossError("its packet table is malformed");
  if (track.packet_count() > stored.size()) return malformed;
  google::protobuf::io::CodedInputStream in(reinterpret_cast<const uint8_t*>(stored.data()),
                                            static_cast<int>(stored.size()));
  const int64_t max_ticks = MaxTicks(track);
  std::vector<Packet> packets;
  packets.reserve(track.packet_count());
  Packet before;
  Fields fields = {};
  while (packets.size() < track.packet_count()) {
    uint32_t flags = 0;
    if (!in.ReadVarint32(&flags) || flags >= (2U << kFieldCount)) return malformed;
    for (size_t i = 0; i < kFieldCount; ++i) {
      uint64_t change = 0;
      if ((flags & (2U << i)) != 0 && !in.ReadVarint64(&change)) return malformed;
      fields[i] += UnZigZag(change);
    }
    const Packet packet = PacketOf(fields, before, (flags & 1) != 0);
    if (!LiesInside(packet, track, title_bytes)) {
      return absl::DataLossError("a packet lies outside the title");
    }
    if (packet.dts < -max_ticks || packet.pts > max_ticks || packet.pts < packet.dts ||
        packet.duration > max_ticks || (!packets.empty() && packet.dts < before.dts)) {
      return absl::DataLossError("a packet's time is out of order or out of range");
    }
    packets.push_back(packet);
    before = packet;
  }
  if (static_cast<size_t>(in.CurrentPosition()) != stored.size()) return malformed;
  return packets;
}

}  // namespace ropewalk::media
