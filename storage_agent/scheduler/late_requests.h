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
  // A lost request yields to the queue until `patience` after its deadline.
  explicit LateRequests(absl::Duration patience) : patience_(ToNanos(patience)) {}

  void Add(const QueuedRequest& entry);
  bool Remove(uint64_t id);

  // The late request to serve now instead of `rival`, which is the index of the queue's own choice
  // and means nothing if the queue is empty.
  std::optional<Dispatch> Next(const ScanQueue& queue, size_t rival);

  // Removes the reserved requests whose deadlines are still to come, for another try.
  std::vector<QueuedRequest> TakeRetryable(Nanos now);

 private:
  bool IsTurnOf(const QueuedRequest& entry, const ScanQueue& queue, size_t rival) const;

  Nanos patience_;
  // Oldest first. Two lines, so that admitted work never waits behind work that was not.
  std::deque<QueuedRequest> reserved_;
  std::deque<QueuedRequest> unreserved_;
  bool had_last_turn_ = false;
};

}  // namespace ropewalk
