#include "storage_agent/scheduler/artificial_deadlines.h"

#include <algorithm>

namespace ropewalk {

ArtificialDeadlines::ArtificialDeadlines(const ArtificialDeadlineOptions& options)
    : options_(options), write_rate_(options.rate_window, options.rate_threshold) {}

void ArtificialDeadlines::Assign(QueuedRequest& entry) {
  if (entry.is_r_nn()) entry.limit = entry.arrival + ToNanos(options_.longest_read_wait);
  if (!entry.is_w_nn()) return;
  // A new rate affects only the writes that arrive from now on: the paper's option 3.
  write_rate_.RecordArrival(absl::FromUnixNanos(entry.arrival));
  ++queued_writes_;
  const size_t free_slots = options_.write_slots - std::min(queued_writes_, options_.write_slots);
  entry.limit = entry.arrival + (entry.request.awaited ? 0 : TimeToFill(free_slots));
}

void ArtificialDeadlines::Release(const QueuedRequest& entry, ScanQueue& queue) {
  if (!entry.is_w_nn()) return;
  --queued_writes_;
  const Nanos relief = TimeToFill(1);
  const Nanos longest_wait = ToNanos(options_.longest_write_wait);
  for (size_t i = 0; i < queue.size(); ++i) {
    const QueuedRequest& write = queue[i];
    if (!write.is_w_nn() || write.request.awaited) continue;
    const Nanos room = write.arrival + longest_wait - write.limit;
    queue.set_limit(i, write.limit + std::min(relief, room));
  }
}

Nanos ArtificialDeadlines::TimeToFill(size_t slots) const {
  if (slots == 0) return 0;
  const double rate = options_.fixed_writes_per_second.value_or(write_rate_.writes_per_second());
  if (rate <= 0) return ToNanos(options_.longest_write_wait);
  const absl::Duration filling = absl::Seconds(static_cast<double>(slots) / rate);
  return ToNanos(std::min(filling, options_.longest_write_wait));
}

}  // namespace ropewalk
