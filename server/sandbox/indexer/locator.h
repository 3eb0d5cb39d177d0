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
  Locator(TitleReader& title, StoredTrack::Framing framing, uint32_t stream_id)
      : title_(title), framing_(framing), stream_id_(stream_id) {}

  // A packet with no times that yields `data`, or nothing if there is none. `position` is the
  // demuxer's idea of where it is, or negative.
  std::optional<Packet> Locate(absl::string_view data, int64_t position);

  const std::string& literals() const { return literals_; }

 private:
  // With a framing: the start of a unit, and a count of its payload's bytes.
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
  std::optional<Place> next_;  // Just after the last packet found.
  size_t usual_literal_bytes_ = 0;
  std::string literals_;
  std::string payload_;
  std::vector<Piece> pieces_;
};

}  // namespace ropewalk::media
