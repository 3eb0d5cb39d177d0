#include "storage_agent/scheduler/late_requests.h"

#include <algorithm>

namespace ropewalk {

void LateRequests::Add(const QueuedRequest& entry) {
  if (!entry.reserved()) return unreserved_.push_back(entry);
  // A request that cannot be lost goes before the lossy ones.
  const auto place =
      entry.lossy() ? reserved_.end() : std::ranges::find_if(reserved_, &QueuedRequest::lossy);
  reserved_.insert(place, entry);
}

bool LateRequests::Remove(uint64_t id) {
  const auto matches = [id](const QueuedRequest& entry) { return entry.id() == id; };
  return std::erase_if(reserved_, matches) + std::erase_if(unreserved_, matches) > 0;
}

std::optional<Dispatch> LateRequests::Next(const ScanQueue& queue, size_t rival) {
  for (auto* line : {&reserved_, &unreserved_}) {
    if (line->empty() || !IsTurnOf(line->front(), queue, rival)) continue;
    const QueuedRequest entry = line->front();
    line->pop_front();
    had_last_turn_ = true;
    const bool kept_after_all = entry.reserved() && queue.FinishAt(entry, 0) <= entry.deadline;
    return Dispatch{entry.request, entry.lossy() && !kept_after_all};
  }
  had_last_turn_ = false;
  return std::nullopt;
}

std::vector<QueuedRequest> LateRequests::TakeRetryable(Nanos now) {
  std::vector<QueuedRequest> retryable;
  std::erase_if(reserved_, [&](const QueuedRequest& entry) {
    if (entry.deadline > now) retryable.push_back(entry);
    return entry.deadline > now;
  });
  return retryable;
}

bool LateRequests::IsTurnOf(const QueuedRequest& entry, const ScanQueue& queue,
                            size_t rival) const {
  if (queue.empty()) return true;
  const bool outranks_rival = !entry.lossy() || (entry.reserved() && !queue[rival].real_time());
  // A lost request gets every other turn at most, or a backlog of them would make the rest late
  // too.
  const bool waited_enough = !had_last_turn_ && queue.TimeBefore(0) >= entry.deadline + patience_;
  if (!outranks_rival && !waited_enough) return false;
  return queue.Fits(entry, 0, [&](const QueuedRequest& behind) {
    if (!behind.reserved()) return kNever;
    return entry.reserved() ? behind.deadline : behind.slot_end;
  });
}

}  // namespace ropewalk
