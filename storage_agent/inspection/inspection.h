#pragma once

// Looking at a disk that no daemon has open. Nothing is written to it.

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/disk.pb.h"

namespace ropewalk {

// Reads only the metadata.
absl::StatusOr<wire::DiskInventory> ReadInventory(const std::string& path);

struct DiskFindings {
  struct Fault {
    std::string title;  // Empty for metadata, and for a block that no title uses.
    std::string what;
  };
  DiskId disk{};
  uint64_t blocks = 0;
  uint64_t bytes = 0;
  std::vector<Fault> faults;
};

// Reads both copies of the metadata and every block, and compares what is there with the labels.
absl::StatusOr<DiskFindings> CheckDisk(const std::string& path);

}  // namespace ropewalk
