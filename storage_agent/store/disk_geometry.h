// Where things lie on a disk:
//
//   superblock | journal 0 | journal 1 | slots ... | journal 0 | journal 1 | superblock
//
// docs/disk-format.md describes each part.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "common/block_geometry.h"

namespace ropewalk {

struct DiskGeometry {
  uint64_t disk_bytes = 0;
  uint64_t journal_bytes = 0;  // The size of each of the four journal areas.

  // Returns the geometry to format a disk of this size with.
  static DiskGeometry For(uint64_t disk_bytes) {
    return {disk_bytes, std::clamp(RoundDown(disk_bytes / 1024, kMiB), kMiB, 512 * kMiB)};
  }

  // Returns the offset of the superblock's second copy. The first is at zero.
  uint64_t backup_superblock() const { return disk_bytes - kSectorBytes; }

  // Returns the offsets of the two copies of the area that holds this generation of the journal.
  std::array<uint64_t, 2> JournalCopies(uint64_t generation) const {
    const uint64_t within = generation % 2 * journal_bytes;
    return {kSectorBytes + within, data_end() + within};
  }

  // Return the offsets between which the slots lie.
  uint64_t data_begin() const { return RoundUp(kSectorBytes + 2 * journal_bytes, kMiB); }
  uint64_t data_end() const { return backup_superblock() - 2 * journal_bytes; }

  // Returns the number of slots. A slot holds one full block, or several short ones.
  uint64_t slot_count() const { return (data_end() - data_begin()) / kStoredBlockBytes; }
};

}  // namespace ropewalk
