#include "storage_agent/store/pieces.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "absl/strings/str_format.h"
#include "storage_agent/store/checksum.h"

namespace ropewalk {

uint32_t PackPiece(BlockKey key, uint64_t piece, absl::Cord& rest, char* stored) {
  const uint64_t length = std::min<uint64_t>(rest.size(), kPieceBytes);
  uint64_t copied = 0;
  for (auto chunk = rest.chunk_begin(); copied < length; ++chunk) {
    copied += chunk->copy(stored + copied, length - copied);
  }
  rest.RemovePrefix(length);
  const uint32_t checksum = PieceChecksum(key.object, key.index, piece, {stored, length});
  if (length == kPieceBytes) {
    std::memcpy(stored + length, &checksum, sizeof checksum);
  } else {
    std::memset(stored + length, 0, StoredBytes(length) - length);
  }
  return checksum;
}

std::string PackAppend(BlockKey key, BlockPlace& place, const absl::Cord& more) {
  std::string stored;
  stored.reserve(StoredBytes(more.size()) + kSectorBytes);
  for (absl::string_view chunk : more.Chunks()) {
    while (!chunk.empty()) {
      const uint64_t within = place.length % kPieceBytes;
      if (within == 0)
        place.tail_checksum = PieceChecksum(key.object, key.index, place.length / kPieceBytes, "");
      const absl::string_view part = chunk.substr(0, kPieceBytes - within);
      chunk.remove_prefix(part.size());
      stored.append(part.data(), part.size());
      place.length += part.size();
      place.tail_checksum = ExtendChecksum(place.tail_checksum, part);
      if (place.length % kPieceBytes == 0)
        stored.append(reinterpret_cast<const char*>(&place.tail_checksum),
                      sizeof place.tail_checksum);
    }
  }
  return stored;
}

PieceRange::PieceRange(BlockKey key, BlockPlace place, uint64_t offset, uint64_t length)
    : key_(key),
      place_(place),
      begin_(offset),
      end_(offset + length),
      first_(offset / kPieceBytes) {}

uint64_t PieceRange::stored_bytes() const {
  const uint64_t through = std::min<uint64_t>(RoundUp(end_, kPieceBytes), place_.length);
  return StoredBytes(through) - first_ * kStoredPieceBytes;
}

absl::StatusOr<absl::Cord> PieceRange::Unpack(std::vector<Buffer> pieces) const {
  absl::Cord data;
  uint64_t piece = first_;
  for (Buffer& buffer : pieces) {
    const uint64_t start = piece * kPieceBytes;
    const uint64_t length = std::min(place_.length - start, kPieceBytes);
    uint32_t expected = place_.tail_checksum;
    if (length == kPieceBytes) std::memcpy(&expected, buffer.data() + length, sizeof expected);
    if (PieceChecksum(key_.object, key_.index, piece, {buffer.data(), length}) != expected) {
      return absl::DataLossError(
          absl::StrFormat("piece %d of block %d of object %s does not match its checksum", piece,
                          key_.index, HexId(Raw(key_.object))));
    }
    const uint64_t from = std::max(begin_, start);
    data.Append(std::move(buffer).IntoCord(from - start, std::min(end_, start + length) - from));
    ++piece;
  }
  return data;
}

}  // namespace ropewalk
