// Measuring a disk's transfer rates and seek times. That blocks for about ten seconds on a hard
// disk, and less on a faster one. The device must have no other op open.
#pragma once

#include "absl/status/statusor.h"
#include "common/clock.h"
#include "common/disk_cost.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

// Returns the profile of the disk between the offsets `begin` and `end`, and destroys the data
// there. It writes its samples first, because a hole in a sparse file, or flash that was never
// written, reads back faster than data ever will.
absl::StatusOr<DiskProfile> MeasureDisk(Device& device, const Clock& clock, uint64_t begin,
                                        uint64_t end);

// Returns the whole disk's profile without writing to it. Writes are assumed to cost what reads do.
absl::StatusOr<DiskProfile> MeasureDiskByReading(Device& device, const Clock& clock);

}  // namespace ropewalk
