// The ways of reading a disk that Alderman and Diallo compare, with io_uring as the asynchronous
// one.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "storage_agent/device/disk_file.h"

namespace ropewalk {

// One way of reading, such as "pread" or "mmap".
struct ReadMethod {
  std::string name;

  // Reads `block` bytes at each of `offsets`, and discards them. Blocks until all are read.
  std::function<absl::Status(const std::vector<uint64_t>& offsets, uint64_t block)> read_round;
};

// Returns the methods that this machine allows. `file` must outlive them, and nothing else may read
// it meanwhile.
std::vector<ReadMethod> ReadMethodsFor(const DiskFile& file);

}  // namespace ropewalk
