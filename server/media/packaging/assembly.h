#pragma once

// Holds fetched bytes, and puts packets together out of them.

#include "absl/strings/cord.h"
#include "server/media/codec/h264_splicer.h"
#include "server/media/codec/libav.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

class Assembly {
 public:
  // What is held never overlaps.
  void Hold(uint64_t offset, absl::Cord bytes, size_t last_batch);
  // Lets go of what no later batch needs.
  void EndBatch(size_t batch);

  // The packet's extent is held, and `out` is blank. An edit's pictures come in their order.
  absl::Status Assemble(const StoredTrack& track, const Packet& packet, AVPacket& out);
  void NoteFramesSkipped() { splicer_.NoteFramesSkipped(); }

 private:
  struct Held {
    uint64_t offset = 0;
    absl::Cord bytes;
    size_t last_batch = 0;
  };

  void CopyHeld(uint64_t offset, size_t length, uint8_t* out) const;

  std::vector<Held> held_;  // By offset.
  std::string extent_;
  h264::Splicer splicer_;
};

}  // namespace ropewalk::media
