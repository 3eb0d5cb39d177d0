#pragma once

#include <cstdint>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "common/units.h"

namespace ropewalk {

// What the mediator last said of the disks that jobs should do without if they can, and of the
// space that is not theirs to take.
struct SetAsideDisks {
  absl::flat_hash_set<DiskId> down;  // Offline, failed or hung.
  absl::flat_hash_set<DiskId> slow;
  absl::flat_hash_map<DiskId, uint64_t> held_bytes;  // Space held for bookings and recordings.
};

}  // namespace ropewalk
