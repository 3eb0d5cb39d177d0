// Parses the units among which a container scatters a track's packets: TS packets, PES packets and
// AVI chunks. The kind of unit is the track's "framing".
//
// The indexer checks each packet against these same rules, so the packager can put packets together
// again with no demuxer, from any place in the title.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

inline constexpr size_t kTsPacketBytes = 188;
inline constexpr char kTsSyncByte = 0x47;

// Returns the size of a TS packet's header with its adaptation field, if it has one.
size_t TsHeaderBytes(absl::string_view packet);

// ParseContainerUnit reads at most this many bytes.
inline constexpr size_t kUnitHeaderBytes = 288;

struct ContainerUnit {
  size_t length = 1;                  // Bytes that begin no unit count as units of one byte.
  std::optional<uint32_t> stream_id;  // Set if the unit has payload, which is then not empty.
  // The payload's bounds, counted from the start of the unit. A PES header is not payload.
  size_t payload_begin = 0;
  size_t payload_end = 0;
};

// Returns the unit with which `bytes` begins. The unit may reach beyond them.
ContainerUnit ParseContainerUnit(StoredTrack::Framing framing, absl::string_view bytes);

// Copies the packet's `size` bytes from `extent`, the title's bytes at its offset, to `out`.
// Returns false if they are not all there.
bool GatherPayload(const StoredTrack& track, const Packet& packet, absl::string_view extent,
                   uint8_t* out);

// Returns the fewest null transport stream packets that make up at least `bytes`.
std::string NullPackets(size_t bytes);

}  // namespace ropewalk::media
