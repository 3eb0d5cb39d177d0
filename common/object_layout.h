// Where an object's bytes lie. It is worked out by a rule, so no table lists the blocks.
//
// An object is a sequence of stripes. A stripe has K+M blocks, called its members, on different
// disks. Its bytes are dealt to the K data members a piece at a time, and one piece for each of
// them is a row. So any stretch of a stripe is the same stretch of every member, and a parity
// member can stand in for a lost one at no extra cost. The blocks that the rule gives to one entry
// of `disks` are a column.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <set>
#include "common/block_geometry.h"
#include "common/redundancy.h"
#include "common/units.h"

namespace ropewalk {

// A job or an edit may span several objects, called its parts. An address is one number that holds
// a part's index in its high bits and an offset into that part in its low bits.
inline constexpr uint64_t kLargestObjectBytes = uint64_t{1} << 50;
inline constexpr size_t kMostParts = 16'000;
constexpr uint64_t AddressOf(size_t part, uint64_t offset) {
  return part * kLargestObjectBytes + offset;
}
constexpr size_t PartAt(uint64_t address) { return address / kLargestObjectBytes; }
constexpr uint64_t OffsetAt(uint64_t address) { return address % kLargestObjectBytes; }

// A stretch of a block.
struct BlockRange {
  uint64_t offset = 0;
  uint64_t length = 0;
};

// The layout of one object. Stripes, members, blocks and columns are all numbered from zero.
struct ObjectLayout {
  ObjectId id{};
  uint64_t size_bytes = 0;             // Zero while an object of unknown size is being written.
  uint64_t block_bytes = kBlockBytes;  // The length of each block of a full stripe.
  // The disk of each column, in groups of K+M. Successive stripes go to successive groups, and each
  // time a group comes round its members shift by one column, which spreads the parity.
  std::vector<DiskId> disks;
  Redundancy redundancy;
  std::set<size_t> lacking;  // Columns that miss some of their blocks.
  // True for a recording's object, whose bytes are dealt a sector at a time so that it can grow in
  // small steps. Its size is a whole number of such rows.
  bool appended = false;
  bool growing = false;  // It may still be appended to, and `size_bytes` is zero.
  // Every disk has said that it holds its column in trains, counted from the column's first block.
  bool in_trains = false;

  // Return how many of the object's bytes a full stripe holds, and a full row.
  uint64_t stripe_bytes() const { return block_bytes * redundancy.data; }
  uint64_t row_bytes() const { return kPieceBytes * redundancy.data; }
  uint64_t groups() const { return disks.size() / redundancy.members(); }
  // Returns how many of the object's bytes lie in one train of every column.
  uint64_t train_bytes() const { return kBlocksInTrain * groups() * stripe_bytes(); }
  uint64_t stripe_count() const { return DivideRoundingUp(size_bytes, stripe_bytes()); }

  // Returns the stripe that holds the object's byte at `offset`.
  uint64_t StripeAt(uint64_t offset) const { return offset / stripe_bytes(); }

  // Returns the offset in the object at which `stripe` begins.
  uint64_t StripeStart(uint64_t stripe) const { return stripe * stripe_bytes(); }

  // Returns how many of the object's bytes `stripe` holds; a full stripe's while the size is
  // unknown.
  uint64_t StripeLength(uint64_t stripe) const {
    return size_bytes == 0 ? stripe_bytes()
                           : std::min(stripe_bytes(), size_bytes - StripeStart(stripe));
  }

  // Returns the number, within the object, of the block that is this member of `stripe`.
  uint64_t BlockOf(uint64_t stripe, uint32_t member) const {
    return stripe * redundancy.members() + member;
  }

  // Returns the column of `block`, which is an index into `disks`.
  size_t DiskIndexOf(uint64_t block) const {
    const uint64_t members = redundancy.members();
    const uint64_t stripe = block / members;
    return stripe % groups() * members + (block + stripe / groups()) % members;
  }

  // Returns the number of the block that is at position `place` in `column`.
  uint64_t BlockInColumn(size_t column, uint64_t place) const {
    const uint64_t members = redundancy.members();
    const uint64_t member = (column + members - place % members) % members;
    return (place * groups() + column / members) * members + member;
  }

  // Returns for how many of the columns in `column`'s group `lost(column)` is true.
  template <typename Predicate>
  uint32_t CountInGroup(size_t column, Predicate lost) const {
    const size_t first = RoundDown(column, redundancy.members());
    uint32_t count = 0;
    for (size_t other = first; other < first + redundancy.members(); ++other)
      count += lost(other) ? 1 : 0;
    return count;
  }

  // Returns the length of each block of a stripe that holds `stripe_length` bytes. A stripe's last
  // row is dealt in equal parts, padded with zeros.
  uint64_t BlockLengthFor(uint64_t stripe_length) const {
    return DivideRoundingUp(stripe_length, redundancy.data);
  }

  // Returns the range that must be read from each member to get the `length` bytes at `offset` in
  // the object. Those bytes must lie in one stripe.
  BlockRange RangeInMembers(uint64_t offset, uint64_t length) const {
    const uint64_t within = offset % stripe_bytes();
    if (redundancy.data == 1) return {within, length};
    if (appended) {
      const uint64_t first = SectorFloor(within / redundancy.data);
      return {first, SectorCeiling(DivideRoundingUp(within + length, redundancy.data)) - first};
    }
    const uint64_t begin = within / row_bytes() * kPieceBytes;
    const uint64_t end = DivideRoundingUp(within + length, row_bytes()) * kPieceBytes;
    return {begin, std::min(end, BlockLengthFor(StripeLength(StripeAt(offset)))) - begin};
  }

  // Returns how many blocks the column `disk_index` has.
  uint64_t BlocksOn(size_t disk_index) const {
    return (stripe_count() + groups() - 1 - disk_index / redundancy.members()) / groups();
  }

  // Returns how many blocks `disk` should hold. After a drain, it may hold columns of several
  // groups.
  uint64_t BlocksAt(DiskId disk) const {
    uint64_t blocks = 0;
    for (size_t column = 0; column < disks.size(); ++column)
      blocks += disks[column] == disk ? BlocksOn(column) : 0;
    return blocks;
  }

  // Returns whether any column is on `disk`.
  bool Uses(DiskId disk) const { return std::ranges::count(disks, disk) > 0; }

  // Returns the disk space that the column `disk_index` takes.
  uint64_t StoredBytesOn(size_t disk_index) const {
    const uint64_t blocks = BlocksOn(disk_index);
    if (blocks == 0) return 0;
    const uint64_t last = stripe_count() - 1;
    const bool holds_last = last % groups() == disk_index / redundancy.members();
    return (blocks - 1) * StoredBytes(block_bytes) +
           StoredBytes(holds_last ? BlockLengthFor(StripeLength(last)) : block_bytes);
  }
};

}  // namespace ropewalk
