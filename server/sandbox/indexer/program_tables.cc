#include "server/sandbox/indexer/program_tables.h"

#include <algorithm>
#include <map>

#include "server/media/index/framing.h"

namespace ropewalk::media {
namespace {

struct TableSection {
  std::string packets;
  int64_t missing_bytes = 1;

  void Add(absl::string_view packet, const ContainerUnit& unit) {
    const auto byte = [&](size_t at) { return static_cast<uint8_t>(packet[at]); };
    size_t begin = unit.payload_begin;
    if (packets.empty()) {
      begin += 1 + byte(begin);
      if ((byte(1) & 0x40) == 0 || begin + 3 > kTsPacketBytes) return;
      missing_bytes = 3 + ((byte(begin + 1) & 0x0f) << 8 | byte(begin + 2));
    }
    packets.append(packet.data(), packet.size());
    missing_bytes -= static_cast<int64_t>(kTsPacketBytes - begin);
  }
};

bool BeginsProgramMap(absl::string_view packet, const ContainerUnit& unit) {
  return (packet[1] & 0x40) != 0 &&
         packet.substr(unit.payload_begin, 2) == absl::string_view("\0\2", 2);
}

}  // namespace

std::string FindProgramTables(TitleReader& title, const std::set<uint32_t>& pmt_pids) {
  constexpr uint32_t kPatPid = 0;
  const uint64_t end = std::min(title.size(), uint64_t{8} << 20);
  std::map<uint32_t, TableSection> open = {{kPatPid, {}}};
  for (const uint32_t pid : pmt_pids) open[pid];
  std::map<uint32_t, std::string> whole;
  for (uint64_t offset = 0;
       offset + kTsPacketBytes <= end && (!open.empty() || whole.size() < 2);) {
    const absl::string_view packet = title.Read(offset, kTsPacketBytes);
    const ContainerUnit unit = ParseContainerUnit(StoredTrack::TS_188, packet);
    offset += unit.length;
    // A filtered capture may keep a PMT that its PAT no longer lists.
    if (unit.stream_id && !whole.contains(*unit.stream_id) && BeginsProgramMap(packet, unit)) {
      open.try_emplace(*unit.stream_id);
    }
    const auto section = unit.stream_id ? open.find(*unit.stream_id) : open.end();
    if (section == open.end()) continue;
    section->second.Add(packet, unit);
    if (section->second.missing_bytes <= 0) {
      whole[section->first] = std::move(section->second.packets);
      open.erase(section);
    }
  }
  std::string tables;
  if (whole.size() < 2 || !whole.contains(kPatPid)) return tables;
  for (const auto& [pid, packets] : whole) tables += packets;
  return tables;
}

}  // namespace ropewalk::media
