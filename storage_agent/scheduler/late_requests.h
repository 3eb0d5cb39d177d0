// Requests whose deadlines a scheduler has given up on. They wait apart from its queue, so that
// they hold up nothing that can be on time. Owned by a scheduler and used by its thread.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "storage_agent/scheduler/scan_queue.h"

namespace ropewalk {

class LateRequests {
 public:
  // A lost request gives way to the scheduler's queue until `patience` after its deadline.
  explicit LateRequests(absl::Duration patience) : patience_(ToNanos(patience)) {}

  // Holds a request that the caller has taken out of its queue, or could not put there.
  void Add(const QueuedRequest& entry);

  // Withdraws a request. Returns false if it is not here.
  bool Remove(uint64_t id);

  // Removes and returns a late request, if one should be served now instead of `queue[rival]`, the
  // scheduler's own choice. If `queue` is empty, `rival` is ignored and any late request is due.
  std::optional<Dispatch> Next(const ScanQueue& queue, size_t rival);

  // Removes and returns the reserved requests whose deadlines are after `now`, so that the caller
  // can try to place them again.
  std::vector<QueuedRequest> TakeRetryable(Nanos now);

 private:
  bool IsTurnOf(const QueuedRequest& entry, const ScanQueue& queue, size_t rival) const;

  Nanos patience_;
  // Two queues, so that admitted work never waits behind work that was not admitted. Each has its
  // oldest request first, except that reserved requests that cannot be lost go before those that
  // can.
  std::deque<QueuedRequest> reserved_;
  std::deque<QueuedRequest> unreserved_;
  bool had_last_turn_ = false;
};

}  // namespace ropewalk
