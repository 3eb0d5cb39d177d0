#include "server/media/packaging/assembly.h"

#include <algorithm>
#include <cstring>

#include "common/check.h"
#include "server/media/index/bitstream.h"
#include "server/media/index/framing.h"

namespace ropewalk::media {

namespace {

absl::string_view BytesOf(const AVPacket& packet) {
  return {reinterpret_cast<char*>(packet.data), static_cast<size_t>(packet.size)};
}

// Makes `bytes` the data of `packet`. Empty `bytes` leave the packet as it is.
void Replace(const std::string& bytes, AVPacket& packet) {
  if (bytes.empty()) return;
  av_packet_unref(&packet);
  ROPEWALK_CHECK(av_new_packet(&packet, static_cast<int>(bytes.size())) == 0);
  std::ranges::copy(bytes, packet.data);
}

}  // namespace

void PacketAssembler::Hold(uint64_t offset, absl::Cord bytes, size_t last_batch) {
  held_.insert(std::ranges::upper_bound(held_, offset, {}, &Held::offset),
               {offset, std::move(bytes), last_batch});
}

void PacketAssembler::EndBatch(size_t batch) {
  std::erase_if(held_, [&](const Held& held) { return held.last_batch <= batch; });
  std::string().swap(extent_);
}

absl::Status PacketAssembler::Assemble(const StoredTrack& track, const Packet& packet,
                                       AVPacket& out) {
  ROPEWALK_CHECK(av_new_packet(&out, static_cast<int>(packet.literal_bytes + packet.size)) == 0);
  std::memcpy(out.data, track.literals().data() + packet.literal_at, packet.literal_bytes);
  uint8_t* payload = out.data + packet.literal_bytes;
  if (PacketLayoutOf(track, packet).framing == StoredTrack::WHOLE) {
    CopyHeld(packet.offset, packet.extent, payload);
  } else {
    if (extent_.size() < packet.extent) extent_.resize(packet.extent);
    CopyHeld(packet.offset, packet.extent, reinterpret_cast<uint8_t*>(extent_.data()));
    if (!GatherPayload(track, packet, {extent_.data(), packet.extent}, payload))
      return absl::DataLossError("the title's bytes do not match its index");
  }
  if (NeedsNormalizing(track, packet)) Replace(NormalizePacket(track, packet, BytesOf(out)), out);
  if (!track.forms().empty() && track.codec().name() == "h264")
    Replace(splicer_.Rewrite(BytesOf(out), packet.splice).value_or(""), out);
  return absl::OkStatus();
}

absl::Cord PacketAssembler::Share(const StoredTrack& track, const Packet& packet) const {
  absl::Cord bytes(
      absl::string_view(track.literals()).substr(packet.literal_at, packet.literal_bytes));
  bytes.Append(HeldBytes(packet.offset, packet.extent));
  return bytes;
}

absl::Cord PacketAssembler::HeldBytes(uint64_t offset, size_t length) const {
  auto held = std::ranges::partition_point(
      held_, [&](const Held& one) { return one.offset + one.bytes.size() <= offset; });
  absl::Cord bytes;
  for (; bytes.size() < length; ++held) {
    const uint64_t next = offset + bytes.size();
    ROPEWALK_CHECK(held != held_.end() && held->offset <= next);
    bytes.Append(held->bytes.Subcord(next - held->offset, length - bytes.size()));
  }
  return bytes;
}

void PacketAssembler::CopyHeld(uint64_t offset, size_t length, uint8_t* out) const {
  const absl::Cord bytes = HeldBytes(offset, length);
  for (const absl::string_view piece : bytes.Chunks()) {
    std::memcpy(out, piece.data(), piece.size());
    out += piece.size();
  }
}

}  // namespace ropewalk::media
