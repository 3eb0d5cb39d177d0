#include "server/media/hls/continuity.h"

#include <map>

#include "server/media/index/framing.h"

namespace ropewalk::hls {
namespace {

using media::kTsPacketBytes;
using media::TsHeaderBytes;

constexpr size_t kCounterPeriod = 16;
constexpr uint32_t kServiceTablePid = 0x11;  // No player needs it.
constexpr char kHasAdaptation = 0x20;
constexpr char kBeginsUnit = 0x40;

// What a segment holds on one PID, and how many packets have been written for it.
struct PidPackets {
  bool is_table = false;
  size_t packets = 0;
  size_t roomiest_at = 0;  // The offset of the packet with the most bytes of picture or sound.
  size_t most_bytes = 0;
  size_t written = 0;
};

// Returns a packet with the header and adaptation field of `packet`, stuffed to make up for the
// shorter `payload`.
std::string Restuffed(absl::string_view packet, absl::string_view payload) {
  std::string made(packet.substr(0, TsHeaderBytes(packet)));
  made.resize(std::min<size_t>(std::max<size_t>(made.size(), 6), kTsPacketBytes - payload.size()),
              '\0');
  made.resize(kTsPacketBytes - payload.size(), '\xff');
  made[3] |= kHasAdaptation;
  made[4] = static_cast<char>(made.size() - 5);
  return made.append(payload.data(), payload.size());
}

void WriteWithCounter(absl::string_view packet, PidPackets& of_pid, std::string& out) {
  out.append(packet.data(), packet.size());
  char& control = out[out.size() - kTsPacketBytes + 3];
  control = static_cast<char>((control & 0xf0) | of_pid.written++ % kCounterPeriod);
}

// Writes `packet` as 1 + `more` packets. A table is repeated. Any other packet gives up the last
// bytes of its payload, one to each new packet.
void WriteAsSeveral(absl::string_view packet, size_t more, PidPackets& of_pid, std::string& out) {
  if (of_pid.is_table) {
    for (size_t copy = 0; copy <= more; ++copy) WriteWithCounter(packet, of_pid, out);
    return;
  }
  const absl::string_view payload = packet.substr(TsHeaderBytes(packet));
  WriteWithCounter(Restuffed(packet, payload.substr(0, payload.size() - more)), of_pid, out);
  const char bare[] = {packet[0], static_cast<char>(packet[1] & ~kBeginsUnit), packet[2], 0x10};
  for (; more > 0; --more)
    WriteWithCounter(Restuffed({bare, sizeof(bare)}, payload.substr(payload.size() - more, 1)),
                     of_pid, out);
}

}  // namespace

std::string RoundOffCounters(absl::string_view segment) {
  std::map<uint32_t, PidPackets> pids;
  const auto unit_at = [&](size_t at) {
    return media::ParseContainerUnit(media::StoredTrack::TS_188, segment.substr(at));
  };
  for (size_t at = 0; at < segment.size(); at += kTsPacketBytes) {
    const media::ContainerUnit unit = unit_at(at);
    if (!unit.stream_id) continue;
    PidPackets& of_pid = pids[*unit.stream_id];
    if (of_pid.packets++ == 0)
      of_pid.is_table = unit.payload_begin == TsHeaderBytes(segment.substr(at));
    if (unit.payload_end - unit.payload_begin <= of_pid.most_bytes) continue;
    of_pid.most_bytes = unit.payload_end - unit.payload_begin;
    of_pid.roomiest_at = at;
  }
  std::string out;
  out.reserve(segment.size() + kMostRoundingBytes);
  for (size_t at = 0; at < segment.size(); at += kTsPacketBytes) {
    const absl::string_view packet = segment.substr(at, kTsPacketBytes);
    const std::optional<uint32_t> pid = unit_at(at).stream_id;
    // A packet with a clock reference but no payload does not advance its counter.
    if (!pid) out.append(packet.data(), packet.size());
    if (!pid || pid == kServiceTablePid) continue;
    PidPackets& of_pid = pids[*pid];
    const size_t more = -of_pid.packets % kCounterPeriod;
    // The room includes a PES header, which may span packets. A frame of silence needs it to.
    const size_t room = kTsPacketBytes - TsHeaderBytes(packet);
    if (at == of_pid.roomiest_at && more > 0 && more < room) {
      WriteAsSeveral(packet, more, of_pid, out);
    } else {
      WriteWithCounter(packet, of_pid, out);
    }
  }
  return out;
}

}  // namespace ropewalk::hls
