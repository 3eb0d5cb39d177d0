// The ways of reading a disk that Alderman and Diallo compare, with io_uring as the asynchronous
// one.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "storage_agent/device/disk_file.h"

namespace ropewalk {

struct ReadMethod {
  std::string name;
  // Reads a block at each offset.
  std::function<absl::Status(const std::vector<uint64_t>& offsets, uint64_t block)> read_round;
};

// Those that this machine allows. `file` outlives them, and nothing else reads it meanwhile.
std::vector<ReadMethod> ReadMethodsFor(const DiskFile& file);

}  // namespace ropewalk
