#include "server/media/hls/continuity.h"

#include <map>

#include "server/media/index/framing.h"

namespace ropewalk::hls {
namespace {

using media::kTsPacketBytes;

constexpr size_t kCounterPeriod = 16;
constexpr uint32_t kServiceTablePid = 0x11;  // No player needs it.
constexpr char kHasAdaptation = 0x20;
constexpr char kBeginsUnit = 0x40;

struct Lane {
  bool is_table = false;
  size_t packets = 0;
  size_t roomiest_at = 0;  // The packet with the most bytes of picture or sound.
  size_t most_bytes = 0;
  size_t written = 0;
};

size_t PayloadAt(absl::string_view packet) {
  return (packet[3] & kHasAdaptation) != 0 ? 5 + static_cast<uint8_t>(packet[4]) : 4;
}

// With the header and the adaptation field of `packet`, stuffed to make up for a shorter payload.
std::string Restuffed(absl::string_view packet, absl::string_view payload) {
  std::string made(packet.substr(0, PayloadAt(packet)));
  made.resize(std::min<size_t>(std::max<size_t>(made.size(), 6), kTsPacketBytes - payload.size()),
              '\0');
  made.resize(kTsPacketBytes - payload.size(), '\xff');
  made[3] |= kHasAdaptation;
  made[4] = static_cast<char>(made.size() - 5);
  return made.append(payload.data(), payload.size());
}

void Write(absl::string_view packet, Lane& lane, std::string& out) {
  out.append(packet.data(), packet.size());
  char& control = out[out.size() - kTsPacketBytes + 3];
  control = static_cast<char>((control & 0xf0) | lane.written++ % kCounterPeriod);
}

// A table is repeated. Any other packet gives up its last bytes, one to a packet.
void WriteAsSeveral(absl::string_view packet, size_t more, Lane& lane, std::string& out) {
  if (lane.is_table) {
    for (size_t copy = 0; copy <= more; ++copy) Write(packet, lane, out);
    return;
  }
  const absl::string_view payload = packet.substr(PayloadAt(packet));
  Write(Restuffed(packet, payload.substr(0, payload.size() - more)), lane, out);
  const char bare[] = {packet[0], static_cast<char>(packet[1] & ~kBeginsUnit), packet[2], 0x10};
  for (; more > 0; --more)
    Write(Restuffed({bare, sizeof(bare)}, payload.substr(payload.size() - more, 1)), lane, out);
}

}  // namespace

std::string RoundOffCounters(absl::string_view segment) {
  std::map<uint32_t, Lane> lanes;
  const auto unit_at = [&](size_t at) {
    return media::ParseUnit(media::StoredTrack::TS_188, segment.substr(at));
  };
  for (size_t at = 0; at < segment.size(); at += kTsPacketBytes) {
    const media::Unit unit = unit_at(at);
    if (!unit.stream_id) continue;
    Lane& lane = lanes[*unit.stream_id];
    if (lane.packets++ == 0) lane.is_table = unit.payload_begin == PayloadAt(segment.substr(at));
    if (unit.payload_end - unit.payload_begin <= lane.most_bytes) continue;
    lane.most_bytes = unit.payload_end - unit.payload_begin;
    lane.roomiest_at = at;
  }
  std::string out;
  out.reserve(segment.size() + kMostRoundingBytes);
  for (size_t at = 0; at < segment.size(); at += kTsPacketBytes) {
    const absl::string_view packet = segment.substr(at, kTsPacketBytes);
    const std::optional<uint32_t> pid = unit_at(at).stream_id;
    // One that has only a clock does not count.
    if (!pid) out.append(packet.data(), packet.size());
    if (!pid || pid == kServiceTablePid) continue;
    Lane& lane = lanes[*pid];
    const size_t more = -lane.packets % kCounterPeriod;
    at == lane.roomiest_at&& more > 0 && more < lane.most_bytes
        ? WriteAsSeveral(packet, more, lane, out)
        : Write(packet, lane, out);
  }
  return out;
}

}  // namespace ropewalk::hls
