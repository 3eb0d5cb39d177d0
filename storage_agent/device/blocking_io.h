// Plain reads and writes that wait, for the time before a disk serves: no other op may be open.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

absl::StatusOr<std::string> ReadSectors(Device& device, uint64_t offset, uint64_t length);
absl::Status WriteSectors(Device& device, uint64_t offset, absl::string_view bytes);
absl::Status FlushDevice(Device& device);

// Runs the ops in order, `depth` at a time, and returns the first fault.
absl::Status RunOps(Device& device, std::vector<DeviceOp> ops, size_t depth);

// Memory that O_DIRECT accepts.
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
