// What one disk holds, and where.
#pragma once

#include <compare>
#include <cstdint>
#include <vector>

#include <string>
#include "absl/container/btree_map.h"
#include "common/units.h"

namespace ropewalk {

// Names a block.
struct BlockKey {
  ObjectId object{};
  uint64_t index = 0;  // The block's number within its object, as ObjectLayout::BlockOf gives it.

  friend auto operator<=>(const BlockKey&, const BlockKey&) = default;
};

// Where a block is stored, and what is known of it.
struct BlockPlace {
  uint64_t offset = 0;  // In bytes from the start of the disk.
  uint32_t length = 0;  // The length of the data, without checksums or padding.
  // The checksum of the last piece, if that is not full. Full pieces are followed by theirs on the
  // disk.
  uint32_t tail_checksum = 0;
  bool damaged = false;  // A read of it has failed.

  friend bool operator==(const BlockPlace&, const BlockPlace&) = default;
};

using BlockMap = absl::btree_map<BlockKey, BlockPlace>;

// Returns the entries of `object` in a map that is keyed by BlockKey, as a pair of iterators.
template <typename Map>
auto BlocksOf(Map& map, ObjectId object) {
  return std::pair(map.lower_bound({object, 0}), map.upper_bound({object, UINT64_MAX}));
}

// A stretch of the disk.
struct Extent {
  uint64_t offset = 0;
  uint64_t bytes = 0;
};

// The allocator slot that is kept for a block while it is being appended to.
struct AppendSlot {
  Extent unused;         // The part of the slot that the block has not yet filled.
  bool writing = false;  // An append is under way.
  bool closed = false;   // Appends have ended, so `unused` is freed when that one finishes.
};

// Each object's label: an encoded copy of what the catalog says of it, from which a lost catalog
// can be recovered.
using LabelMap = absl::btree_map<ObjectId, std::string>;

// How much of the catalog's history the labels reflect.
struct CatalogMark {
  uint64_t epoch = 0;
  uint64_t revision = 0;
};

// How far scrubbing has got.
struct ScrubMark {
  bool running = false;
  BlockKey next;                   // The running pass goes on from this block.
  int64_t began_unix_seconds = 0;  // When the last pass began, or the disk was first used.
};

// Everything that the journal records.
struct DiskContents {
  BlockMap blocks;
  LabelMap labels;
  CatalogMark catalog;
  ScrubMark scrub;
};

// What has happened to the blocks and labels since they were last made durable.
struct BlockChanges {
  std::vector<ObjectId> deleted;
  BlockMap added;
  LabelMap labels;
};

}  // namespace ropewalk
