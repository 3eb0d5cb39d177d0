// Converts between a block's data and the checksummed pieces in which it is stored.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/buffer_pool.h"
#include "storage_agent/store/block_map.h"

namespace ropewalk {

// Moves up to kPieceBytes from the front of `rest` into `stored`, as piece number `piece` of the
// block, and returns its checksum. A full piece is followed by its checksum. A short one is padded
// to a sector, and the caller keeps its checksum in the BlockPlace.
uint32_t PackPiece(BlockKey key, uint64_t piece, absl::Cord& rest, char* stored);

// Updates the length and checksum in `place` for appending `more`. Returns the bytes to write after
// the block's old end on the disk.
std::string PackAppend(BlockKey key, BlockPlace& place, const absl::Cord& more);

// The whole pieces that must be read to get a range of a block's data.
class PieceRange {
 public:
  // Covers the `length` bytes from `offset`, which must lie inside the block.
  PieceRange(BlockKey key, BlockPlace place, uint64_t offset, uint64_t length);

  // Return where on the disk the read starts, and how long it is.
  uint64_t disk_offset() const { return place_.offset + first_ * kStoredPieceBytes; }
  uint64_t stored_bytes() const;

  // Verifies `pieces`, which were read with one piece in each buffer, and returns the bytes that
  // were asked for without copying them. Fails with DATA_LOSS if a checksum does not match.
  absl::StatusOr<absl::Cord> Unpack(std::vector<Buffer> pieces) const;

 private:
  BlockKey key_;
  BlockPlace place_;
  uint64_t begin_;
  uint64_t end_;
  uint64_t first_;
};

}  // namespace ropewalk
