// A track's packets in decoding order, and their stored form.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/media/codec/stored_track.h"

namespace ropewalk::media {

// The versions of the stored index that are read, and the one that is written. Version 1 has no
// forms.
inline constexpr uint32_t kOldestIndexVersion = 1;
inline constexpr uint32_t kIndexVersion = 2;
// The limits of one index.
inline constexpr int kMaxForms = 8192;
inline constexpr size_t kMaxIndexBytes = size_t{256} << 20;
inline constexpr int kMaxTracks = 128;
inline constexpr size_t kMaxPackets = 12'000'000;  // In all tracks together.
inline constexpr uint32_t kMaxPacketBytes = uint32_t{64} << 20;
inline constexpr int64_t kMaxSeconds = int64_t{30} * 24 * 3600;

// Where one coded frame, or one packet of sound or subtitles, lies and when it is due.
//
// Its data is `literal_bytes` bytes from the track's literals (bytes that the index itself holds),
// then `size` bytes from the title. Those lie within its extent, [offset, offset + extent). They
// fill it, unless the track has a framing (see framing.h), in which case they follow the first
// `skip` bytes of the track's payload there.
struct Packet {
  // When it is decoded and shown, in the track's ticks from the start of the title.
  int64_t dts = 0;
  int64_t pts = 0;
  uint64_t offset = 0;
  uint32_t duration = 0;  // In the track's ticks.
  uint32_t extent = 0;
  uint32_t size = 0;
  uint32_t literal_at = 0;  // Where its literal bytes begin in the track's literals.
  uint16_t literal_bytes = 0;
  uint16_t form : 13 = 0;  // Its number among the track's forms, if there are any. See bitstream.h.
  bool key : 1 = false;
  bool hidden : 1 = false;  // It is decoded but not shown, because an MP4 edit list leaves it out.
  bool splice : 1 = false;  // It is a key frame that follows another picture than in its source.
  // It is no key frame, but the picture begins here to be refreshed a part at a time. Decoding that
  // starts here gives whole pictures by the next such packet.
  bool begins_refresh : 1 = false;
  uint32_t skip : 31 = 0;

  // Whether decoding can start at this packet.
  bool is_entry() const { return key || begins_refresh; }
  // Returns the offset just past its extent.
  uint64_t end() const { return offset + extent; }
};
static_assert(sizeof(Packet) == 48, "an index holds millions of packets");

struct PictureSize {
  uint32_t width = 0;
  uint32_t height = 0;
  friend bool operator==(const PictureSize&, const PictureSize&) = default;

  // These read and write the width and height of a StoredCodec or a PacketExtra.
  static PictureSize Of(const auto& message) {
    return {static_cast<uint32_t>(message.width()), static_cast<uint32_t>(message.height())};
  }
  void WriteTo(auto& message) const {
    message.set_width(width);
    message.set_height(height);
  }
};

// How to find a packet's bytes in its extent: the kind of unit there, and whose payload to gather.
struct PacketLayout {
  StoredTrack::Framing framing = StoredTrack::WHOLE;
  uint32_t stream_id = 0;
};

// Returns the layout of the packet's form, or that of the track if it has no forms.
inline PacketLayout PacketLayoutOf(const StoredTrack& track, const Packet& packet) {
  if (track.forms().empty()) return {track.framing(), track.stream_id()};
  return {track.forms(packet.form).framing(), track.forms(packet.form).stream_id()};
}

// Returns the stored form of the packets. Each is a varint of flags, then a varint for each field
// that is not as the packet before predicts it.
std::string EncodePackets(std::span<const Packet> packets);

// Returns the packets that `track` holds in stored form. Fails with DATA_LOSS if any lies outside
// the title or the literals, or has times out of order or range. The track's time base must be
// positive and its packet count within bounds.
absl::StatusOr<std::vector<Packet>> DecodePackets(const StoredTrack& track, uint64_t title_bytes);

// Returns the largest time that a packet of the track may have, either side of zero.
int64_t MaxTicks(const StoredTrack& track);

}  // namespace ropewalk::media
