// Where an object's bytes lie: a rule, not a row for each block.
#pragma once

#include <cstdint>
#include <vector>

#include "common/block_geometry.h"
#include "common/units.h"

namespace ropewalk {

struct ObjectLayout {
  ObjectId id{};
  uint64_t size_bytes = 0;  // Zero while an object of unknown size is being written.
  uint64_t block_bytes = kBlockBytes;
  std::vector<DiskId> disks;  // Blocks go round these in turn.

  uint64_t BlockAt(uint64_t offset) const { return offset / block_bytes; }
  uint64_t BlockStart(uint64_t block) const { return block * block_bytes; }
  size_t DiskIndexOf(uint64_t block) const { return block % disks.size(); }
  uint64_t block_count() const { return DivideRoundingUp(size_bytes, block_bytes); }

  uint64_t BlocksOn(size_t disk_index) const {
    return (block_count() + disks.size() - 1 - disk_index) / disks.size();
  }

  // The space that the object takes on one of its disks.
  uint64_t StoredBytesOn(size_t disk_index) const {
    const uint64_t blocks = BlocksOn(disk_index);
    if (blocks == 0) return 0;
    const uint64_t last = block_count() - 1;
    const uint64_t final_length =
        DiskIndexOf(last) == disk_index ? size_bytes - BlockStart(last) : block_bytes;
    return (blocks - 1) * StoredBytes(block_bytes) + StoredBytes(final_length);
  }
};

}  // namespace ropewalk
