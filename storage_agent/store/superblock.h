// The record at each end of a disk that gives its identity, its cluster, its layout and its speed.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "common/disk_cost.h"
#include "storage_agent/device/device.h"
#include "storage_agent/store/disk_geometry.h"

namespace ropewalk {

struct Superblock {
  ClusterId cluster{};
  DiskId disk{};
  DiskGeometry geometry;
  std::optional<DiskProfile> profile;  // Absent until formatting is complete.
  // False if the profile is from a release that could take a drive's read cache for its platter.
  bool profile_excludes_cache = false;
};

// Returns the front copy or, if that is damaged, the back one. Blocks, and writes nothing. Fails
// with NOT_FOUND if this is not a Ropewalk disk, DATA_LOSS if both copies are damaged, and
// FAILED_PRECONDITION if it has another format version.
absl::StatusOr<Superblock> ReadSuperblock(Device& device);

// Returns the sector that each copy should hold.
std::string EncodeSuperblock(const Superblock& superblock);

// Rewrites and flushes each copy that differs from `superblock`, one after the other so that one is
// always intact. Returns how many differed. Blocks.
absl::StatusOr<int> WriteSuperblock(Device& device, const Superblock& superblock);

}  // namespace ropewalk
