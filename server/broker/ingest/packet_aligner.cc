#include "server/broker/ingest/packet_aligner.h"

#include "server/media/index/framing.h"

namespace ropewalk {

std::string PacketAligner::Align(const absl::Cord& bytes) {
  using media::kTsPacketBytes;
  for (const absl::string_view chunk : bytes.Chunks()) held_.append(chunk.data(), chunk.size());
  const auto begins_packet = [&](size_t at) { return held_[at] == media::kTsSyncByte; };
  std::string packets;
  packets.reserve(held_.size());
  size_t at = 0;
  // Finding the step again takes three packets in a row.
  while (at + (in_step_ ? kTsPacketBytes : 2 * kTsPacketBytes + 1) <= held_.size()) {
    in_step_ = begins_packet(at) && (in_step_ || (begins_packet(at + kTsPacketBytes) &&
                                                  begins_packet(at + 2 * kTsPacketBytes)));
    if (in_step_) packets.append(held_, at, kTsPacketBytes);
    at += in_step_ ? kTsPacketBytes : 1;
  }
  held_.erase(0, at);
  return packets;
}

void PacketAligner::Restart() {
  held_.clear();
  in_step_ = false;
}

}  // namespace ropewalk
