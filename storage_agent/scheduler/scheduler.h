// The order in which one disk serves its requests. A scheduler is pure policy: it is told the time
// and where the head is, and knows no device, thread or payload. One thread uses it.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/time/time.h"
#include "common/disk_cost.h"
#include "common/request_class.h"

namespace ropewalk {

// One contiguous read or write, as a scheduler sees it.
struct DiskRequest {
  uint64_t id = 0;  // Chosen by the caller; unique among queued requests.
  RequestClass request_class = RequestClass::kRnn;
  uint64_t offset = 0;  // In bytes from the start of the disk.
  uint64_t length = 0;

  // When the client needs the request done. It is infinite for R_nn and W_nn.
  absl::Time deadline = absl::InfiniteFuture();

  // For an admitted strand, the end of its slot in the disk's busy tree, at or before `deadline`. A
  // request that has one is called reserved. Slots do not overlap, so a queue that keeps to them
  // leaves room for strands yet to arrive.
  std::optional<absl::Time> slot_end;

  // True for a small W_nn of metadata. Every put, rename and delete on the disk waits for it, so it
  // goes ahead of other requests without deadlines.
  bool awaited = false;

  // For a reserved read that has been asked for early, when its window opens. DiskQueue holds it
  // back until nearly then, unless the disk has time to spare. Schedulers ignore this.
  absl::Time window_opens = absl::InfinitePast();
};

// The disk as a queued request will find it.
struct DiskState {
  absl::Time now;
  absl::Time free_at;  // When what was already dispatched should end; never before `now`.
  uint64_t head = 0;   // Where the head will be then.
};

// A request that a scheduler has chosen to serve next.
struct Dispatch {
  DiskRequest request;
  // The scheduler gave up on this lossy request's deadline. It is still handed out, behind the
  // requests that can be on time, and the caller decides whether to serve it late or drop it.
  bool lost = false;
};

// The interface of a scheduling policy. policy.h lists the implementations.
class Scheduler {
 public:
  virtual ~Scheduler() = default;

  // Queues `request`, which has arrived at `disk.now`.
  virtual void Add(const DiskRequest& request, const DiskState& disk) = 0;

  // Removes and returns the request to serve next. Returns nothing if the queue is empty, or if the
  // policy is holding its requests back.
  virtual std::optional<Dispatch> Next(const DiskState& disk) = 0;

  // After Next has returned nothing, returns when to call it again even if no request arrives.
  virtual absl::Time HeldUntil() const { return absl::InfiniteFuture(); }

  // Withdraws a queued request. Returns false if it is not queued.
  virtual bool Remove(uint64_t id) = 0;

  // Replaces the cost model, when the disk turns out slower or faster than it was.
  virtual void SetCost(const DiskCost& cost) = 0;
};

}  // namespace ropewalk
