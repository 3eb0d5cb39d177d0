#include "server/media/index/framing.h"

#include <algorithm>
#include <cstring>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace ropewalk::media {
namespace {

// Returns zero for a byte beyond the end.
uint32_t ByteAt(absl::string_view bytes, size_t at) {
  return at < bytes.size() ? static_cast<uint8_t>(bytes[at]) : 0;
}

bool HasStartCode(absl::string_view bytes, size_t at) {
  return ByteAt(bytes, at) == 0 && ByteAt(bytes, at + 1) == 0 && ByteAt(bytes, at + 2) == 1;
}

ContainerUnit WithPayload(size_t length, uint32_t stream_id, size_t begin, size_t end) {
  if (begin >= end) return {.length = length};
  return {.length = length, .stream_id = stream_id, .payload_begin = begin, .payload_end = end};
}

ContainerUnit ParseTsUnit(absl::string_view bytes, size_t stride) {
  if (ByteAt(bytes, 0) != kTsSyncByte) return {};
  const bool has_payload = (ByteAt(bytes, 3) & 0x10) != 0;
  if (!has_payload) return {.length = stride};
  size_t begin = TsHeaderBytes(bytes);
  const bool starts_pes = (ByteAt(bytes, 1) & 0x40) != 0;
  if (starts_pes && begin + 9 <= kTsPacketBytes && HasStartCode(bytes, begin)) {
    begin += 9 + ByteAt(bytes, begin + 8);
  }
  const uint32_t pid = (ByteAt(bytes, 1) & 0x1f) << 8 | ByteAt(bytes, 2);
  return WithPayload(stride, pid, begin, kTsPacketBytes);
}

size_t PesHeaderBytes(absl::string_view bytes) {
  if ((ByteAt(bytes, 6) & 0xc0) == 0x80) return 9 + ByteAt(bytes, 8);
  // MPEG-1: stuffing, a buffer size, then no, one or two timestamps.
  size_t at = 6;
  while (at < 6 + 255 && ByteAt(bytes, at) == 0xff) ++at;
  if ((ByteAt(bytes, at) & 0xc0) == 0x40) at += 2;
  const uint32_t marker = ByteAt(bytes, at) >> 4;
  if (marker == 2) return at + 5;
  return at + (marker == 3 ? 10 : 1);
}

ContainerUnit ParsePsUnit(absl::string_view bytes) {
  constexpr uint32_t kPackHeader = 0xba;
  constexpr uint32_t kPrivateStream = 0xbd;
  const uint32_t code = ByteAt(bytes, 3);
  if (!HasStartCode(bytes, 0) || code < kPackHeader) return {};
  if (code == kPackHeader) return {.length = 12};
  const size_t length = 6 + (ByteAt(bytes, 4) << 8 | ByteAt(bytes, 5));
  const size_t begin = PesHeaderBytes(bytes);
  if (code != kPrivateStream) return WithPayload(length, 0x100 | code, begin, length);
  // A DVD's sound and subtitles: a sub-stream number and, for sound, three bytes more.
  const uint32_t sub_stream = ByteAt(bytes, begin);
  const bool sound = sub_stream >= 0x80 && sub_stream <= 0xcf;
  return WithPayload(length, sub_stream, begin + (sound ? 4 : 1), length);
}

ContainerUnit ParseAviUnit(absl::string_view bytes) {
  if (bytes.size() < 8) return {};
  if (absl::StartsWith(bytes, "LIST") || absl::StartsWith(bytes, "RIFF")) return {.length = 12};
  if (!std::all_of(bytes.begin(), bytes.begin() + 4, absl::ascii_isalnum)) return {};
  size_t size = 0;
  for (size_t at = 7; at >= 4; --at) size = size << 8 | ByteAt(bytes, at);
  const size_t length = 8 + size + size % 2;
  if (bytes.substr(2, 2) != "wb") return {.length = length};
  return WithPayload(length, (ByteAt(bytes, 0) - '0') * 10 + ByteAt(bytes, 1) - '0', 8, 8 + size);
}

}  // namespace

size_t TsHeaderBytes(absl::string_view packet) {
  const bool has_adaptation_field = (ByteAt(packet, 3) & 0x20) != 0;
  return has_adaptation_field ? 5 + ByteAt(packet, 4) : 4;
}

ContainerUnit ParseContainerUnit(StoredTrack::Framing framing, absl::string_view bytes) {
  switch (framing) {
    case StoredTrack::TS_188:
      return ParseTsUnit(bytes, kTsPacketBytes);
    case StoredTrack::TS_192:
      return ParseTsUnit(bytes, 192);
    case StoredTrack::TS_204:
      return ParseTsUnit(bytes, 204);
    case StoredTrack::PS:
      return ParsePsUnit(bytes);
    case StoredTrack::AVI:
      return ParseAviUnit(bytes);
    default:
      return {};
  }
}

bool GatherPayload(const StoredTrack& track, const Packet& packet, absl::string_view extent,
                   uint8_t* out) {
  const PacketLayout layout = PacketLayoutOf(track, packet);
  size_t skip = packet.skip;
  size_t wanted = packet.size;
  while (wanted > 0 && !extent.empty()) {
    const ContainerUnit unit = ParseContainerUnit(layout.framing, extent);
    if (unit.stream_id == layout.stream_id) {
      const size_t begin = unit.payload_begin + skip;
      const size_t end = std::min({unit.payload_end, extent.size(), begin + wanted});
      if (begin >= end) return false;
      std::memcpy(out, extent.data() + begin, end - begin);
      out += end - begin;
      wanted -= end - begin;
      skip = 0;
    }
    extent.remove_prefix(std::min(unit.length, extent.size()));
  }
  return wanted == 0;
}

std::string NullPackets(size_t bytes) {
  std::string null_packet = "\x47\x1f\xff\x10";
  null_packet.resize(kTsPacketBytes, '\xff');
  std::string padding;
  while (padding.size() < bytes) padding += null_packet;
  return padding;
}

}  // namespace ropewalk::media
