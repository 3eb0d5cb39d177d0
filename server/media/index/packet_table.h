// A track's packets in decoding order, and their stored form.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <span>
#include "absl/status/statusor.h"
#include "server/media/codec/stored_track.h"

namespace ropewalk::media {

// Version 1 has no forms.
inline constexpr uint32_t kOldestIndexVersion = 1;
inline constexpr uint32_t kIndexVersion = 2;
inline constexpr int kMaxForms = 8192;
inline constexpr size_t kMaxIndexBytes = size_t{256} << 20;
inline constexpr int kMaxTracks = 128;
inline constexpr size_t kMaxPackets = 12'000'000;  // In all tracks together.
inline constexpr uint32_t kMaxPacketBytes = uint32_t{64} << 20;
inline constexpr int64_t kMaxSeconds = int64_t{30} * 24 * 3600;

// A packet is `literal_bytes` from the track's literals, then `size` bytes from the title. Those
// lie within [offset, offset + extent): they fill it, unless the track has a framing, in which case
// they follow the first `skip` bytes of the track's payload there.
struct Packet {
  // In the track's time base, from the start of the title.
  int64_t dts = 0;
  int64_t pts = 0;
  uint64_t offset = 0;
  uint32_t duration = 0;
  uint32_t extent = 0;
  uint32_t size = 0;
  uint32_t skip = 0;
  uint32_t literal_at = 0;
  uint16_t literal_bytes = 0;
  uint16_t form : 13 = 0;  // Among the track's forms, if it has any.
  bool key : 1 = false;
  bool hidden : 1 = false;  // Decoded but not shown: an edit list leaves it out.
  bool splice : 1 = false;  // A key frame that follows another picture than in its source.

  // Without `key`, `splice` marks where a picture begins to be refreshed a part at a time. Decoding
  // that starts there gives whole pictures by the next such packet.
  bool begins_refresh() const { return splice && !key; }
  uint64_t end() const { return offset + extent; }
};

struct PictureSize {
  uint32_t width = 0;
  uint32_t height = 0;
  friend bool operator==(const PictureSize&, const PictureSize&) = default;

  // Of a StoredCodec or a PacketExtra.
  static PictureSize Of(const auto& message) {
    return {static_cast<uint32_t>(message.width()), static_cast<uint32_t>(message.height())};
  }
  void WriteTo(auto& message) const {
    message.set_width(width);
    message.set_height(height);
  }
};

// How the packet lies in its extent.
struct Framing {
  StoredTrack::Framing kind = StoredTrack::WHOLE;
  uint32_t stream_id = 0;
};
inline Framing FramingOf(const StoredTrack& track, const Packet& packet) {
  if (track.forms().empty()) return {track.framing(), track.stream_id()};
  return {track.forms(packet.form).framing(), track.forms(packet.form).stream_id()};
}

// Each packet is a varint of flags, then a varint for each field that is not as the packet before
// predicts it.
std::string EncodePackets(std::span<const Packet> packets);

// Refuses packets that lie outside the title or the literals, or whose times are out of order or
// range. The track's time base must be positive and its packet count within bounds.
absl::StatusOr<std::vector<Packet>> DecodePackets(const StoredTrack& track, uint64_t title_bytes);

// The largest time that a packet of the track may have, either side of zero.
int64_t MaxTicks(const StoredTrack& track);

}  // namespace ropewalk::media
