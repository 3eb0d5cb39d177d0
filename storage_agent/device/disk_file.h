// Opening a block device or a large file as a disk, and making a Device of it. Errors call the disk
// "it", for the caller to put its path in front.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/descriptor.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

// An open disk. It is locked against other processes for as long as `descriptor` is open.
struct DiskFile {
  Descriptor descriptor;
  uint64_t size_bytes = 0;  // Rounded down to whole sectors.
  bool direct = true;       // False where the file system has no O_DIRECT.
  std::string spindle;  // Names the device that holds it. Disks with the same one share its time.
};

inline constexpr uint64_t kSmallestDiskBytes = uint64_t{32} << 20;

// Opens the disk at `path` for reading and writing. A missing or empty file is made as a sparse
// file of `size_if_new`; without that size the call fails with NOT_FOUND. No other file is changed.
// Fails with FAILED_PRECONDITION if another process has the disk open.
absl::StatusOr<DiskFile> OpenDiskFile(const std::string& path, std::optional<uint64_t> size_if_new);

// Opens the disk at `path` read-only. Fails with FAILED_PRECONDITION if a daemon has it open.
absl::StatusOr<DiskFile> OpenDiskFileToRead(const std::string& path);

// Returns whether the disk seems to hold only zeros. It reads the first 128 MiB that are not holes.
// If there is more, it reads the end, where partition tables and file systems also keep marks, and
// samples between.
absl::StatusOr<bool> IsBlank(const DiskFile& file);

// Returns a device that uses io_uring, or null if the kernel or a container forbids that. `file`
// must outlive the device.
std::unique_ptr<Device> MakeUringDevice(const DiskFile& file);

// Returns a device that calls pread and pwrite on a thread of its own. `file` must outlive the
// device.
std::unique_ptr<Device> MakePreadDevice(const DiskFile& file);

// Applies a system call's `result` to `op`, for both kinds of device. `result` is the number of
// bytes transferred, or minus an errno. Returns the op's status if it has ended. Otherwise it
// shortens `op` to what is left and returns nothing, and the caller submits it again.
std::optional<absl::Status> AdvanceOp(DeviceOp& op, int64_t result);

}  // namespace ropewalk
