// Reads and writes that block, for formatting, mounting and inspecting a disk. The device must have
// no other op open. Offsets, and the lengths of reads, are multiples of kSectorBytes.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

// Returns the `length` bytes at `offset`.
absl::StatusOr<std::string> ReadSectors(Device& device, uint64_t offset, uint64_t length);

// Writes `bytes` at `offset`, padded with zeros to whole sectors. Does not flush.
absl::Status WriteSectors(Device& device, uint64_t offset, absl::string_view bytes);

// Makes every earlier write durable.
absl::Status FlushDevice(Device& device);

// Submits `ops` in order, with at most `depth` open at a time. Runs them all even if one fails, and
// returns the first error.
absl::Status RunOps(Device& device, std::vector<DeviceOp> ops, size_t depth);

// Owns zeroed memory that is aligned to a sector, as O_DIRECT requires.
class SectorBuffer {
 public:
  explicit SectorBuffer(size_t bytes);
  iovec span() const { return span_; }
  char* data() const { return static_cast<char*>(span_.iov_base); }

 private:
  std::vector<char> storage_;
  iovec span_;
};

}  // namespace ropewalk
