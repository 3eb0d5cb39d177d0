// Carries transfers from a disk's queue to its device, keeping the device just busy: a deeper queue
// there would take the order out of the scheduler's hands. One thread uses it.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "common/buffer_pool.h"
#include "common/clock.h"
#include "storage_agent/device/device.h"
#include "storage_agent/queue/disk_queue.h"
#include "storage_agent/service/disk_meters.h"

namespace ropewalk {

// One contiguous read or write, in pieces of kStoredPieceBytes.
struct Transfer {
  DiskRequest request;  // The dispatcher gives it its id.
  JobId job{};
  uint64_t sequence = 0;

  // For a write: asked for each piece in turn, when the disk is about to take it.
  std::function<void(uint64_t piece, char* stored)> fill;
  // With the pieces, for a read.
  std::function<void(absl::Status, std::vector<Buffer>)> done;
};

class Dispatcher {
 public:
  // All of these outlive it. Destroy it only when idle, or after the device.
  Dispatcher(Device& device, const Clock& clock, DiskQueue& queue, BufferPool& pool,
             DiskMeters& meters)
      : device_(device), clock_(clock), queue_(queue), pool_(pool), meters_(meters) {}

  void Add(Transfer transfer);
  // One at a time.
  void Flush(std::function<void(absl::Status)> done);

  // Ends with CANCELLED the transfers that match and have not begun.
  void Withdraw(const std::function<bool(const Transfer&)>& matches);

  // Gives a deadline to the small writes of metadata that are waiting for spare time.
  void GiveMetadataDeadline(absl::Time deadline);

  // Feeds the device, waits for it at most until `until`, and finishes what it has done.
  void Step(absl::Time until);

  // Reads or writes a stretch of metadata, in spare time. `bytes` outlives the write.
  void ReadRaw(uint64_t offset, uint64_t length,
               std::function<void(absl::StatusOr<std::string>)> done);
  void WriteRaw(uint64_t offset, absl::string_view bytes, std::function<void(absl::Status)> done);

  // Whether the device has sat on something for far longer than any working disk would.
  bool IsHung() const;
  bool idle() const { return visits_.empty() && !flush_done_; }

 private:
  struct Visit {
    Transfer transfer;
    std::vector<Buffer> pieces;
    uint64_t submitted_bytes = 0;
    size_t open_segments = 0;
    absl::Status status;
    bool withdrawn = false;  // Too late to stop it, but nobody waits for it.
  };
  struct Segment {
    uint64_t visit = 0;
    uint64_t bytes = 0;
    absl::Time submitted;
    std::vector<Buffer> written;
  };

  void Feed();
  bool BeginNextVisit();
  void SubmitSegment(Visit& visit);
  void Complete(const DeviceResult& result);
  void Finish(uint64_t id);

  Device& device_;
  const Clock& clock_;
  DiskQueue& queue_;
  BufferPool& pool_;
  DiskMeters& meters_;

  std::map<uint64_t, Visit> visits_;
  Visit* submitting_ = nullptr;
  absl::flat_hash_map<uint64_t, Segment> segments_;
  uint64_t open_bytes_ = 0;
  uint64_t last_id_ = 0;
  std::function<void(absl::Status)> flush_done_;
  absl::Time flush_began_;
};

}  // namespace ropewalk
