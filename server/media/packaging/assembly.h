// Puts packets together out of the bytes that were fetched for them.
#pragma once

#include "absl/strings/cord.h"
#include "server/media/codec/h264_splicer.h"
#include "server/media/codec/libav.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

// Holds fetched stretches of a title for as long as a batch of packets (see fetch_plan.h) needs
// them. One thread uses it at a time.
class PacketAssembler {
 public:
  // Keeps `bytes`, which lie at `offset` in the title, until the batch `last_batch` has ended. They
  // must not overlap any that are held.
  void Hold(uint64_t offset, absl::Cord bytes, size_t last_batch);
  // Frees the bytes that no batch after `batch` needs.
  void EndBatch(size_t batch);

  // Fills `out`, which must be blank, with the packet's data. Hold must have been given its bytes.
  // If the track joins clips that were encoded differently, the data is rewritten to play as one
  // stream, and its pictures must then come in order of decoding. Fails with DATA_LOSS if the bytes
  // do not match the index.
  absl::Status Assemble(const StoredTrack& track, const Packet& packet, AVPacket& out);
  // Returns the packet's data without a copy. The track must have no forms, and whole packets.
  absl::Cord Share(const StoredTrack& track, const Packet& packet) const;
  // Notes that whole groups of pictures were passed over since the last picture was assembled.
  void NoteFramesSkipped() { splicer_.NoteFramesSkipped(); }

 private:
  struct Held {
    uint64_t offset = 0;
    absl::Cord bytes;
    size_t last_batch = 0;
  };

  absl::Cord HeldBytes(uint64_t offset, size_t length) const;
  void CopyHeld(uint64_t offset, size_t length, uint8_t* out) const;

  std::vector<Held> held_;  // In order of offset.
  std::string extent_;      // Scratch space for the extent of a scattered packet.
  h264::Splicer splicer_;
};

}  // namespace ropewalk::media
