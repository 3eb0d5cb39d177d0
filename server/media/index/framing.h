// The units into which a container cuts up packets: TS packets, PES packets and AVI chunks.
//
// The indexer checks each packet against these same rules, so the packager puts packets together
// again with no demuxer, from any place in the title.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/strings/string_view.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

inline constexpr size_t kTsPacketBytes = 188;
inline constexpr char kTsSyncByte = 0x47;

// ParseUnit looks no further than this.
inline constexpr size_t kUnitHeaderBytes = 288;

struct Unit {
  size_t length = 1;  // Never zero. Bytes that begin no unit are passed over one at a time.
  std::optional<uint32_t> stream_id;  // Set if it has payload, which is then not empty.
  size_t payload_begin = 0;
  size_t payload_end = 0;
};

// The unit that `bytes` begins with. It may reach beyond them.
Unit ParseUnit(StoredTrack::Framing framing, absl::string_view bytes);

// Copies the packet's `size` bytes out of its extent. False if they are not all there.
bool GatherPayload(const StoredTrack& track, const Packet& packet, absl::string_view extent,
                   uint8_t* out);

}  // namespace ropewalk::media
