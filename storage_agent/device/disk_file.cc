#include "storage_agent/device/disk_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <fstream>

#include "common/block_geometry.h"
#include "common/check.h"
#include "common/errors.h"
#include "common/flush_folder.h"
#include "common/values.h"
#include "storage_agent/device/blocking_io.h"

namespace ropewalk {
namespace {

absl::Status InUse() { return absl::FailedPreconditionError("another process has it open"); }

absl::Status TooSmall(uint64_t bytes) {
  return absl::InvalidArgumentError(absl::StrCat(
      "a disk needs at least ", FormatSize(kSmallestDiskBytes), ", not ", FormatSize(bytes)));
}

std::string SpindleName(const struct stat& info) {
  std::string machine;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> machine;
  return absl::StrCat(machine, "/", S_ISBLK(info.st_mode) ? info.st_rdev : info.st_dev);
}

// Gives a new file its size, and makes the file itself survive a power cut.
absl::Status Enlarge(const std::string& path, int fd, uint64_t size) {
  if (ftruncate(fd, static_cast<off_t>(size)) != 0) return ErrnoStatus("cannot size it");
  if (fsync(fd) != 0 || !FlushFolderOf(path)) return ErrnoStatus("cannot flush it");
  return absl::OkStatus();
}

absl::Status CheckKind(const struct stat& info) {
  if (S_ISREG(info.st_mode) || S_ISBLK(info.st_mode)) return absl::OkStatus();
  return absl::InvalidArgumentError("it is neither a block device nor a file");
}

absl::Status LockDisk(int fd) {
  if (flock(fd, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
  return errno == EWOULDBLOCK ? InUse() : ErrnoStatus("cannot lock it");
}

// Given a `file` with only its descriptor set, fills in the other fields and turns on O_DIRECT.
absl::StatusOr<DiskFile> Describe(DiskFile file) {
  const int fd = file.descriptor.get();
  struct stat info{};
  const off_t end = lseek(fd, 0, SEEK_END);
  if (end < 0 || fstat(fd, &info) != 0) return ErrnoStatus("cannot size it");
  if (static_cast<uint64_t>(end) < kSmallestDiskBytes) {
    return InContext("it was left untouched", TooSmall(end));
  }
  file.size_bytes = RoundDown(end, kSectorBytes);
  file.direct = fcntl(fd, F_SETFL, O_DIRECT) == 0;
  file.spindle = SpindleName(info);
  return file;
}

absl::StatusOr<bool> IsZero(const DiskFile& file, uint64_t offset, uint64_t length) {
  const SectorBuffer buffer(length);
  const ssize_t got =
      pread(file.descriptor.get(), buffer.data(), length, static_cast<off_t>(offset));
  if (got < 0) return ErrnoStatus("cannot read it");
  return std::all_of(buffer.data(), buffer.data() + got, [](char byte) { return byte == 0; });
}

}  // namespace

absl::StatusOr<DiskFile> OpenDiskFile(const std::string& path,
                                      std::optional<uint64_t> size_if_new) {
  struct stat info{};
  const bool missing = stat(path.c_str(), &info) != 0;
  if (missing && errno != ENOENT) return ErrnoStatus("cannot open it");
  if (!missing) RETURN_IF_ERROR(CheckKind(info));
  const bool is_new = missing || (S_ISREG(info.st_mode) && info.st_size == 0);
  if (is_new && !size_if_new) {
    return absl::NotFoundError(absl::StrCat(missing ? "it does not exist" : "it is empty",
                                            "; give --disk-size to make a disk file there"));
  }
  if (is_new && *size_if_new < kSmallestDiskBytes) return TooSmall(*size_if_new);

  // On a block device O_EXCL also keeps out one that is mounted.
  const int flags = missing ? O_CREAT : S_ISBLK(info.st_mode) ? O_EXCL : 0;
  DiskFile file{Descriptor(open(path.c_str(), O_RDWR | O_CLOEXEC | flags, 0600))};
  const int fd = file.descriptor.get();
  if (fd < 0) return errno == EBUSY ? InUse() : ErrnoStatus("cannot open it");
  RETURN_IF_ERROR(LockDisk(fd));
  if (is_new && lseek(fd, 0, SEEK_END) == 0) RETURN_IF_ERROR(Enlarge(path, fd, *size_if_new));
  return Describe(std::move(file));
}

absl::StatusOr<DiskFile> OpenDiskFileToRead(const std::string& path) {
  struct stat info{};
  if (stat(path.c_str(), &info) != 0) return ErrnoStatus("cannot open it");
  RETURN_IF_ERROR(CheckKind(info));
  DiskFile file{Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC))};
  if (file.descriptor.get() < 0) return ErrnoStatus("cannot open it");
  RETURN_IF_ERROR(LockDisk(file.descriptor.get()));
  return Describe(std::move(file));
}

absl::StatusOr<bool> IsBlank(const DiskFile& file) {
  constexpr uint64_t kStep = 4 * kMiB;
  constexpr uint64_t kSamples = 64;
  constexpr uint64_t kLongestScan = 128 * kMiB;

  // SEEK_DATA skips the holes of a file; on a device it goes nowhere, or fails.
  uint64_t offset = 0;
  for (uint64_t scanned = 0; scanned < kLongestScan; scanned += kStep, offset += kStep) {
    const off_t data = lseek(file.descriptor.get(), static_cast<off_t>(offset), SEEK_DATA);
    if (data < 0 && errno == ENXIO) return true;
    if (data >= 0) offset = RoundDown(data, kSectorBytes);
    ASSIGN_OR_RETURN(const bool zero, IsZero(file, offset, kStep));
    if (!zero) return false;
  }
  for (uint64_t i = 1; i < kSamples; ++i) {
    const uint64_t at = RoundDown(file.size_bytes / kSamples * i, kSectorBytes);
    ASSIGN_OR_RETURN(const bool zero, IsZero(file, at, 64 * kKiB));
    if (!zero) return false;
  }
  return IsZero(file, file.size_bytes - kStep, kStep);
}

std::optional<absl::Status> AdvanceOp(DeviceOp& op, int64_t result) {
  // io_uring gives EAGAIN when the block layer is short of requests.
  if (result == -EINTR || result == -EAGAIN) return std::nullopt;
  const char* what = op.kind == DeviceOp::Kind::kRead    ? "the read failed"
                     : op.kind == DeviceOp::Kind::kWrite ? "the write failed"
                                                         : "the flush failed";
  if (result < 0) return ErrnoStatus(what, static_cast<int>(-result));
  if (op.kind == DeviceOp::Kind::kFlush) return absl::OkStatus();
  if (result == 0) return absl::InternalError(absl::StrCat(what, ": the disk has shrunk"));

  auto left = static_cast<size_t>(result);
  op.offset += left;
  auto buffer = op.buffers.begin();
  for (; buffer != op.buffers.end() && left >= buffer->iov_len; ++buffer) left -= buffer->iov_len;
  if (buffer == op.buffers.end()) return absl::OkStatus();
  *buffer = {static_cast<char*>(buffer->iov_base) + left, buffer->iov_len - left};
  op.buffers.erase(op.buffers.begin(), buffer);
  return std::nullopt;
}

}  // namespace ropewalk
