// Inspecting a disk that no daemon has open, for `ropewalkd check` and `ropewalkd recover`. These
// functions block, and write nothing.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/disk.pb.h"

namespace ropewalk {

// Returns the objects and labels on the disk at `path`. Reads only its metadata.
absl::StatusOr<wire::DiskInventory> ReadInventory(const std::string& path);

// What CheckDisk found.
struct DiskFindings {
  struct Fault {
    std::string title;  // Empty for metadata, and for a block that no title uses.
    std::string what;   // The damage, described for people.
  };
  DiskId disk{};
  uint64_t blocks = 0;  // How many blocks the disk lists.
  uint64_t bytes = 0;   // The total length of their data.
  std::vector<Fault> faults;
};

// Reads both copies of the metadata and every block of the disk at `path`, and checks that it has
// the blocks that its labels call for. Damage is listed in the findings; the call fails only if the
// disk cannot be opened or its metadata cannot be loaded.
absl::StatusOr<DiskFindings> CheckDisk(const std::string& path);

}  // namespace ropewalk
