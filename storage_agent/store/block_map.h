// What one disk holds, and where.
#pragma once

#include <compare>
#include <cstdint>
#include <vector>

#include <string>
#include "absl/container/btree_map.h"
#include "common/units.h"

namespace ropewalk {

struct BlockKey {
  ObjectId object{};
  uint64_t index = 0;

  friend auto operator<=>(const BlockKey&, const BlockKey&) = default;
};

struct BlockPlace {
  uint64_t offset = 0;  // On the disk.
  uint32_t length = 0;  // Of the data.
  // A last piece that is not full keeps its checksum here, and not beside it.
  uint32_t tail_checksum = 0;
  bool damaged = false;  // A read of it has failed.

  friend bool operator==(const BlockPlace&, const BlockPlace&) = default;
};

using BlockMap = absl::btree_map<BlockKey, BlockPlace>;

// The entries of one object, as a pair of iterators.
template <typename Map>
auto BlocksOf(Map& map, ObjectId object) {
  return std::pair(map.lower_bound({object, 0}), map.upper_bound({object, UINT64_MAX}));
}

// A stretch of the disk.
struct Extent {
  uint64_t offset = 0;
  uint64_t bytes = 0;
};

// The rest of the slot of a block that is being appended to.
struct AppendSlot {
  Extent unused;
  bool writing = false;
  bool closed = false;  // It is freed when the write ends.
};

// What the catalog says of each object, so that it can be recovered from the disks.
using LabelMap = absl::btree_map<ObjectId, std::string>;

// How much of the catalog's history the labels reflect.
struct CatalogMark {
  uint64_t epoch = 0;
  uint64_t revision = 0;
};

struct ScrubMark {
  bool running = false;
  BlockKey next;
  int64_t began_unix_seconds = 0;
};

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
