// Which block lies where on one disk.
#pragma once

#include <compare>
#include <cstdint>
#include <vector>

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

  friend bool operator==(const BlockPlace&, const BlockPlace&) = default;
};

using BlockMap = absl::btree_map<BlockKey, BlockPlace>;

// The entries of one object, as a pair of iterators.
template <typename Map>
auto BlocksOf(Map& map, ObjectId object) {
  return std::pair(map.lower_bound({object, 0}), map.upper_bound({object, UINT64_MAX}));
}

// What has happened to the map since it was last made durable.
struct BlockChanges {
  std::vector<ObjectId> deleted;
  BlockMap added;
};

}  // namespace ropewalk
