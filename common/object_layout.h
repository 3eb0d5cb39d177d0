// Where an object's bytes lie: a rule, not a row for each block.
//
// An object is a row of stripes. A stripe has one block for each of its members, and its bytes are
// dealt to the data members a piece at a time. So any stretch of a stripe is the same stretch of
// every member, and a parity member can stand in for a lost one at no extra cost. The blocks that
// the rule gives to one of the object's disks are a column.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <set>
#include "common/block_geometry.h"
#include "common/redundancy.h"
#include "common/units.h"

namespace ropewalk {

// A job or an edit may span several objects, its parts. An address is a part's number above an
// offset in it.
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

struct ObjectLayout {
  ObjectId id{};
  uint64_t size_bytes = 0;  // Zero while an object of unknown size is being written.
  uint64_t block_bytes = kBlockBytes;
  // In groups of one for each member. Stripes go round the groups, and turn within each.
  std::vector<DiskId> disks;
  Redundancy redundancy;
  std::set<size_t> lacking;  // Columns that miss some of their blocks.
  // A recording's object is dealt a sector at a time, so that it can grow by little. Its size is
  // a whole number of such rows.
  bool appended = false;
  bool growing = false;

  uint64_t stripe_bytes() const { return block_bytes * redundancy.data; }
  uint64_t row_bytes() const { return kPieceBytes * redundancy.data; }
  uint64_t groups() const { return disks.size() / redundancy.members(); }
  uint64_t stripe_count() const { return DivideRoundingUp(size_bytes, stripe_bytes()); }
  uint64_t StripeAt(uint64_t offset) const { return offset / stripe_bytes(); }
  uint64_t StripeStart(uint64_t stripe) const { return stripe * stripe_bytes(); }
  uint64_t StripeLength(uint64_t stripe) const {
    return size_bytes == 0 ? stripe_bytes()
                           : std::min(stripe_bytes(), size_bytes - StripeStart(stripe));
  }

  uint64_t BlockOf(uint64_t stripe, uint32_t member) const {
    return stripe * redundancy.members() + member;
  }
  size_t DiskIndexOf(uint64_t block) const {
    const uint64_t members = redundancy.members();
    const uint64_t stripe = block / members;
    return stripe % groups() * members + (block + stripe / groups()) % members;
  }
  // A column's blocks, in order.
  uint64_t BlockInColumn(size_t column, uint64_t place) const {
    const uint64_t members = redundancy.members();
    const uint64_t member = (column + members - place % members) % members;
    return (place * groups() + column / members) * members + member;
  }

  // How many columns of the group that `column` is in are `lost(column)`.
  template <typename Predicate>
  uint32_t CountInGroup(size_t column, Predicate lost) const {
    const size_t first = RoundDown(column, redundancy.members());
    uint32_t count = 0;
    for (size_t other = first; other < first + redundancy.members(); ++other)
      count += lost(other) ? 1 : 0;
    return count;
  }

  // The last row of a stripe is dealt in equal parts, padded with zeros.
  uint64_t BlockLengthFor(uint64_t stripe_length) const {
    return DivideRoundingUp(stripe_length, redundancy.data);
  }

  // What must be read of each member, for these bytes of the object. They lie in one stripe.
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

  uint64_t BlocksOn(size_t disk_index) const {
    return (stripe_count() + groups() - 1 - disk_index / redundancy.members()) / groups();
  }

  // After a drain, one disk may hold columns of several groups.
  uint64_t BlocksAt(DiskId disk) const {
    uint64_t blocks = 0;
    for (size_t column = 0; column < disks.size(); ++column)
      blocks += disks[column] == disk ? BlocksOn(column) : 0;
    return blocks;
  }
  bool Uses(DiskId disk) const { return std::ranges::count(disks, disk) > 0; }

  // The space that the object takes on one of its disks.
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
