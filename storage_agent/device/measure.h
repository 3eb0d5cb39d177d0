// Learns a disk's profile. It takes about ten seconds on a hard disk and less on a faster one.
#pragma once

#include "absl/status/statusor.h"
#include "common/clock.h"
#include "common/disk_cost.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

// Overwrites samples between `begin` and `end`: a hole in a sparse file, or a sector of flash that
// was never written, reads back faster than data ever will.
absl::StatusOr<DiskProfile> MeasureDisk(Device& device, const Clock& clock, uint64_t begin,
                                        uint64_t end);

// The same by reading alone. Writes are taken to cost what reads do.
absl::StatusOr<DiskProfile> MeasureDiskByReading(Device& device, const Clock& clock);

}  // namespace ropewalk
