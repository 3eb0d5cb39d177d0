// Carries transfers from a disk's queue to its device. It submits only enough to keep the device
// busy, since a deeper queue there would take the order out of the scheduler's hands. The disk's
// thread uses it, and callbacks run there.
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
  // Identify the strand, for Withdraw. `job` is zero for work that belongs to no job.
  JobId job{};
  uint64_t sequence = 0;

  // For a write: called for each piece in turn, just before it is submitted, to put its bytes in
  // `stored`.
  std::function<void(uint64_t piece, char* stored)> fill;

  // Called once, when the transfer has ended. A read is given the pieces that it read.
  std::function<void(absl::Status, std::vector<Buffer>)> done;
};

class Dispatcher {
 public:
  // The arguments must outlive the dispatcher. Destroy it only when it is idle, or after the
  // device.
  Dispatcher(Device& device, const Clock& clock, DiskQueue& queue, BufferPool& pool,
             DiskMeters& meters)
      : device_(device), clock_(clock), queue_(queue), pool_(pool), meters_(meters) {}

  // Queues `transfer`. It is carried out by later calls of Step.
  void Add(Transfer transfer);

  // Flushes the device, bypassing the queue, and then calls `done`. No other flush may be open.
  void Flush(std::function<void(absl::Status)> done);

  // Ends with CANCELLED the matching transfers that have not begun. Those that have begun run on,
  // but are not counted as deadline misses.
  void Withdraw(const std::function<bool(const Transfer&)>& matches);

  // Turns the small metadata writes that are waiting for spare time into W_dn with this `deadline`.
  void GiveMetadataDeadline(absl::Time deadline);

  // Submits what the device can take, waits for it at most until `until`, and runs the callbacks of
  // what has finished.
  void Step(absl::Time until);

  // Reads whole sectors of metadata at `offset`, in spare time, and checks nothing.
  void ReadRaw(uint64_t offset, uint64_t length,
               std::function<void(absl::StatusOr<std::string>)> done);

  // Writes whole sectors of metadata at `offset`, in spare time. `bytes` must stay valid until
  // `done`.
  void WriteRaw(uint64_t offset, absl::string_view bytes, std::function<void(absl::Status)> done);

  // Returns whether an op has been open for far longer than any working disk would take.
  bool IsHung() const;

  // Returns whether no transfer or flush is queued or under way.
  bool idle() const { return visits_.empty() && !flush_done_; }

 private:
  // A transfer and its progress.
  struct Visit {
    Transfer transfer;
    std::vector<Buffer> pieces;
    uint64_t submitted_bytes = 0;
    size_t open_portions = 0;
    absl::Status status;
    bool withdrawn = false;  // Withdraw matched it after it had begun.
  };
  // The part of a visit that is submitted as one op.
  struct Portion {
    uint64_t visit = 0;
    uint64_t bytes = 0;
    absl::Time submitted;
    std::vector<Buffer> written;
  };

  bool DeviceHasRoom() const;
  void Feed();
  bool BeginNextVisit();
  void SubmitPortion(Visit& visit);
  void Complete(const DeviceResult& result);
  void Finish(uint64_t id);

  Device& device_;
  const Clock& clock_;
  DiskQueue& queue_;
  BufferPool& pool_;
  DiskMeters& meters_;

  std::map<uint64_t, Visit> visits_;
  Visit* submitting_ = nullptr;  // The visit that has begun but is not yet wholly submitted.
  absl::flat_hash_map<uint64_t, Portion> portions_;
  uint64_t open_bytes_ = 0;
  uint64_t last_id_ = 0;
  std::function<void(absl::Status)> flush_done_;
  absl::Time flush_began_;
};

}  // namespace ropewalk
