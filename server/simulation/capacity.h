// How many streams a set of disks carries: found by offering more than fit, and playing them.
#pragma once

#include <string>
#include <vector>

#include "server/simulation/crowd.h"

namespace ropewalk::sim {

struct Capacity {
  uint64_t streams = 0;
  std::vector<uint64_t> streams_by_kind;
  std::string limit;  // What refused most: disk, bus, link or memory.
  uint64_t memory_bytes = 0;
  ByteRate rate;
  uint64_t strands = 0;
  uint64_t misses = 0;
};

// Once the cluster is full, `lost_disks` of its disks stop answering. That is at most its parity.
Capacity FindCapacity(const ClusterSpec& cluster, const std::vector<StreamKind>& mix,
                      size_t lost_disks, uint64_t seed);

// "8Mbit", "3x8Mbit" for three parts of the mix, and either with ":record".
absl::StatusOr<StreamKind> ParseStreamKind(absl::string_view text);

}  // namespace ropewalk::sim
