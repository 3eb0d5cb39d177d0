// Replacing a stored profile that may describe a drive's read cache rather than its platter.
#pragma once

#include "absl/status/statusor.h"
#include "common/clock.h"
#include "storage_agent/store/block_store.h"

namespace ropewalk {

// Returns whether measuring the disk again could give a truer profile than `superblock` has.
bool ProfileNeedsCorrection(const Superblock& superblock);

// Measures the disk again, and stores and returns its new superblock. `store` must have just been
// mounted. Blocks. Apart from the superblocks it writes only to free space, so after a failure or a
// crash the disk is whole, with one profile or the other.
absl::StatusOr<Superblock> CorrectProfile(Device& device, const Clock& clock, Superblock superblock,
                                          const BlockStore& store);

}  // namespace ropewalk
