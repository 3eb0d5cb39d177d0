// A block device or one large file, opened for this process alone.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/descriptor.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

struct DiskFile {
  Descriptor descriptor;
  uint64_t size_bytes = 0;
  bool direct = true;   // False where the file system has no O_DIRECT.
  std::string spindle;  // The same for every disk on one device of one machine.
};

inline constexpr uint64_t kSmallestDiskBytes = uint64_t{32} << 20;

// A missing or empty file is made sparse at `size_if_new`. Nothing else is changed.
absl::StatusOr<DiskFile> OpenDiskFile(const std::string& path, std::optional<uint64_t> size_if_new);

// Opens it so that it cannot be written to. A disk that a daemon has open is refused.
absl::StatusOr<DiskFile> OpenDiskFileToRead(const std::string& path);

// Whether it holds only zeros: in every extent of a sparse file, or else at both ends, where
// partition tables and file systems keep their marks, and in samples between.
absl::StatusOr<bool> IsBlank(const DiskFile& file);

// Nothing where the kernel or a container forbids io_uring. `file` outlives the device.
std::unique_ptr<Device> MakeUringDevice(const DiskFile& file);
// pread and pwrite on a thread of its own.
std::unique_ptr<Device> MakePreadDevice(const DiskFile& file);

// For those two: notes that `result` bytes of `op` were transferred, or that it failed with
// -`result`. Returns how the op ended, or nothing if what is left of it must be submitted again.
std::optional<absl::Status> AdvanceOp(DeviceOp& op, int64_t result);

}  // namespace ropewalk
