// Between a block's data and the checked pieces in which it is stored.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/buffer_pool.h"
#include "storage_agent/store/block_map.h"

namespace ropewalk {

// Moves the front of `rest` into `stored` as piece number `piece`, and returns its checksum.
uint32_t PackPiece(BlockKey key, uint64_t piece, absl::Cord& rest, char* stored);

// Lengthens `place` by `more`, and returns what must be written after its old end.
std::string PackAppend(BlockKey key, BlockPlace& place, const absl::Cord& more);

// The pieces that hold `length` bytes of a block from `offset`.
class PieceRange {
 public:
  PieceRange(BlockKey key, BlockPlace place, uint64_t offset, uint64_t length);

  uint64_t disk_offset() const { return place_.offset + first_ * kStoredPieceBytes; }
  uint64_t stored_bytes() const;

  // Checks the pieces as read, and returns the bytes that were asked for without copying them.
  absl::StatusOr<absl::Cord> Unpack(std::vector<Buffer> pieces) const;

 private:
  BlockKey key_;
  BlockPlace place_;
  uint64_t begin_;
  uint64_t end_;
  uint64_t first_;
};

}  // namespace ropewalk
