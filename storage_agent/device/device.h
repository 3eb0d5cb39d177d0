// A disk as the agent sees it: sectors, in and out, asynchronously. One thread uses it; only Wake
// may be called from another.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace ropewalk {

struct DeviceOp {
  enum class Kind { kRead, kWrite, kFlush };  // A flush covers the writes that have completed.

  Kind kind = Kind::kRead;
  uint64_t tag = 0;
  uint64_t offset = 0;         // Offsets, lengths and addresses are multiples of kSectorBytes.
  std::vector<iovec> buffers;  // The caller's until the op completes.
};

struct DeviceResult {
  uint64_t tag = 0;
  absl::Status status;
};

class Device {
 public:
  static constexpr size_t kMostOpenOps = 32;

  // Waits for the ops that are open.
  virtual ~Device() = default;

  virtual uint64_t size_bytes() const = 0;
  virtual void Submit(DeviceOp op) = 0;

  // Returns when something has completed, at Wake, or at `until`.
  virtual std::vector<DeviceResult> Wait(absl::Time until) = 0;
  virtual void Wake() = 0;
};

}  // namespace ropewalk
