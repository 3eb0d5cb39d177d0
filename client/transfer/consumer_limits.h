#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/units.h"

namespace ropewalk {

// Returns the lowest memory limit of this process's cgroup and its ancestors, in cgroup v2 or v1,
// or nothing if none can be read. `root` is put before every path, for tests.
std::optional<uint64_t> CgroupMemoryLimit(const std::string& root = "");

// Returns half of the machine's memory, or half of CgroupMemoryLimit if that is less.
uint64_t DefaultMemoryBytes(const std::string& root = "");

// What this process offers its jobs. The mediator admits them against each limit.
struct ConsumerLimits {
  uint64_t memory_bytes = DefaultMemoryBytes();  // For the jobs' buffers.
  ByteRate link_rate = ByteRate::BitsPerSecond(10e9);
  uint64_t most_sessions = 0;  // How many jobs may be admitted at once; zero for no limit.
};

}  // namespace ropewalk
