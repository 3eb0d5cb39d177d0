// Measuring a disk's transfer rates and seek times. That blocks for about twenty seconds on a hard
// disk, and less on a faster or a small one. The device must have no other op open.
//
// Three things read faster than data on a platter: a hole in a sparse file, flash that was never
// written, and the drive's cache. So the samples are written first, a GiB of other data then passes
// through the cache, and each sample is read only once.
#pragma once

#include "absl/container/btree_map.h"
#include "absl/status/statusor.h"
#include "common/clock.h"
#include "common/disk_cost.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

// The stretches of a disk that hold data: where each ends, by where it begins. They are whole
// sectors, and do not overlap.
using StoredRanges = absl::btree_map<uint64_t, uint64_t>;

// Returns whether `bytes` of a disk are enough to push samples out of a drive's cache. A smaller
// disk is measured with whatever help the cache gives it.
bool IsLargeEnoughToEvictCache(uint64_t bytes);

// Returns the profile of the disk between the offsets `begin` and `end`, and destroys the data
// there.
absl::StatusOr<DiskProfile> MeasureDisk(Device& device, const Clock& clock, uint64_t begin,
                                        uint64_t end);

// As MeasureDisk, but writes to nothing in `stored`. Unless that is empty, writes are assumed to
// cost what reads do.
absl::StatusOr<DiskProfile> MeasureDiskInUse(Device& device, const Clock& clock, uint64_t begin,
                                             uint64_t end, const StoredRanges& stored);

// Returns the whole disk's profile without writing to it. Writes are assumed to cost what reads do.
absl::StatusOr<DiskProfile> MeasureDiskByReading(Device& device, const Clock& clock);

}  // namespace ropewalk
