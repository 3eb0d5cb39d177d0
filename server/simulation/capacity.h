// How many streams a set of disks carries: found by offering more than fit, and playing them.
#pragma once

#include <string>
#include <vector>

#include "server/simulation/crowd.h"

namespace ropewalk::sim {

// What FindCapacity found. The streams, memory and rate are of the moment when most were running.
struct Capacity {
  uint64_t streams = 0;
  std::vector<uint64_t> streams_by_kind;  // In the order of the mix.
  std::string limit;          // The resource that caused most refusals: disk, bus, link or memory.
  uint64_t memory_bytes = 0;  // The streams' buffers.
  ByteRate rate;              // The sum of the streams' rates.
  uint64_t strands = 0;       // How many were served in the whole run.
  uint64_t misses = 0;        // How many visits were late in the whole run.
};

// Fills `cluster` with streams in the proportions of `mix`, and plays on. Once it is full,
// `lost_disks` of its disks stop answering, which must be no more than its parity.
Capacity FindCapacity(const ClusterSpec& cluster, const std::vector<StreamKind>& mix,
                      size_t lost_disks, uint64_t seed);

// Parses one item of `--streams`: a rate such as "8Mbit", or "3x8Mbit" for three parts of the mix.
// Either may end in ":record" or ":hls".
absl::StatusOr<StreamKind> ParseStreamKind(absl::string_view text);

}  // namespace ropewalk::sim
