// The record at each end of a disk that says whose it is and how it behaves.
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
};

// Changes nothing. NOT_FOUND if this is not a Ropewalk disk.
absl::StatusOr<Superblock> ReadSuperblock(Device& device);

// The sector that each copy should be.
std::string EncodeSuperblock(const Superblock& superblock);

// Brings each copy up to date, one after the other, so that one is always sound. Returns how many
// differed.
absl::StatusOr<int> WriteSuperblock(Device& device, const Superblock& superblock);

}  // namespace ropewalk
