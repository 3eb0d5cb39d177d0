// The boundary between a storage agent and its disk: asynchronous reads, writes and flushes of
// whole sectors. The daemon hands in a real device, and tests a modelled one.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace ropewalk {

// One read, write or flush. Offsets, lengths and buffer addresses are multiples of kSectorBytes.
struct DeviceOp {
  // A flush makes durable the writes that had completed when it was submitted.
  enum class Kind { kRead, kWrite, kFlush };

  Kind kind = Kind::kRead;
  uint64_t tag = 0;            // Blocks until the open ops have ended.
  uint64_t offset = 0;         // In bytes from the start of the disk.
  std::vector<iovec> buffers;  // The caller owns this memory, and keeps it until the op completes.
};

// How the op with this tag ended.
struct DeviceResult {
  uint64_t tag = 0;
  absl::Status status;
};

// A disk. One thread uses it; only Wake may be called from another.
class Device {
 public:
  // An op is open from Submit until Wait has returned its result. No more than this may be open.
  static constexpr size_t kMostOpenOps = 32;

  // Waits for the ops that are open.
  virtual ~Device() = default;

  virtual uint64_t size_bytes() const = 0;

  // Starts `op` without waiting for it. Open ops may complete in any order.
  virtual void Submit(DeviceOp op) = 0;

  // Blocks until an op completes, Wake is called or `until` comes, and returns the results that are
  // ready. It may return early with none.
  virtual std::vector<DeviceResult> Wait(absl::Time until) = 0;

  // Makes the current call of Wait return, or else the next one. Thread-safe.
  virtual void Wake() = 0;
};

}  // namespace ropewalk
