// Finds where in the title the packets of one track lie, by looking for the demuxer's bytes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "server/media/index/packet_table.h"
#include "server/sandbox/indexer/title_reader.h"

namespace ropewalk::media {

class Locator {
 public:
  // `title` must outlive the locator. `stream_id` names the track within the framing's units.
  Locator(TitleReader& title, StoredTrack::Framing framing, uint32_t stream_id)
      : title_(title), framing_(framing), stream_id_(stream_id) {}

  // Returns a packet, without times, from which `data` can be put together again, or nothing if
  // that is impossible. `position` is where the demuxer says that it lies, or negative. Packets
  // must come in the demuxer's order.
  std::optional<Packet> Locate(absl::string_view data, int64_t position);

  // Returns the bytes of packets that were not found in the title, which the index must hold
  // itself.
  const std::string& literals() const { return literals_; }

 private:
  // A place in the track's data: the offset of a unit, and how many bytes into its payload. Without
  // a framing it is only an offset.
  struct Place {
    uint64_t offset = 0;
    size_t skip = 0;
  };
  // The payload of one unit, within `payload_`.
  struct Piece {
    size_t begin = 0;
    Place place;
    size_t header_bytes = 0;
  };

  std::optional<Packet> Find(absl::string_view data, int64_t position);
  std::optional<Packet> FindWhole(absl::string_view data, uint64_t from);
  std::optional<Packet> FindFramed(absl::string_view data, Place from);
  Packet PlaceFramed(size_t begin, size_t size);
  bool AddLiteral(absl::string_view bytes, Packet& packet);

  TitleReader& title_;
  const StoredTrack::Framing framing_;
  const uint32_t stream_id_;
  std::optional<Place> next_;       // Just after the last packet found.
  size_t usual_literal_bytes_ = 0;  // How many bytes the container stripped from the last packet.
  std::string literals_;
  std::string payload_;  // The track's payload from the units that FindFramed has read.
  std::vector<Piece> pieces_;
};

}  // namespace ropewalk::media
