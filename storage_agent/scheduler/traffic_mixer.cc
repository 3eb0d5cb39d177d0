#include "storage_agent/scheduler/traffic_mixer.h"

#include <algorithm>

namespace ropewalk {
namespace {

Nanos DeadlineOfRow(const Sweep::Map::value_type& row) { return row.second.deadline; }
Nanos ArrivalOfRow(const Sweep::Map::value_type& row) { return row.second.arrival; }

}  // namespace

void TrafficMixer::Add(const DiskRequest& request, const DiskState& disk) {
  const QueuedRequest entry(request, disk.now);
  if (!entry.real_time()) return best_effort_.Add(entry);
  const bool joins_batch = std::ranges::any_of(
      batch_, [&](Nanos deadline) { return entry.deadline < deadline; }, DeadlineOfRow);
  (joins_batch ? batch_ : pending_).Add(entry);
}

std::optional<Dispatch> TrafficMixer::Next(const DiskState& disk) {
  held_until_ = absl::InfiniteFuture();
  const Nanos now = ToNanos(disk.free_at);
  if (!batch_.empty()) return NextOfBatch(now);

  if (!best_effort_.empty()) {
    const Sweep::Place next = NextBestEffort(disk);
    if (now + next->second.ServiceFrom(disk.head, cost_) <= HoldTime(next->second.end())) {
      return Dispatch{best_effort_.Take(next).request};
    }
  } else if (const Nanos hold_time = HoldTime(disk.head); hold_time > now) {
    if (!pending_.empty()) held_until_ = absl::FromUnixNanos(hold_time);
    return std::nullopt;
  }
  std::swap(batch_, pending_);
  return NextOfBatch(now);
}

bool TrafficMixer::Remove(uint64_t id) {
  return pending_.Remove(id) || batch_.Remove(id) || best_effort_.Remove(id);
}

// H: the latest start from which a sweep gives every pending request its margin.
Nanos TrafficMixer::HoldTime(uint64_t head) const {
  Nanos hold_time = kNever;
  Nanos needed = ToNanos(options_.margin);
  for (const auto& [place, entry] : pending_) {
    needed += entry.ServiceFrom(head, cost_);
    head = entry.end();
    hold_time = std::min(hold_time, entry.deadline - needed);
  }
  return hold_time;
}

// Batches keep moving the head, so scan order alone could pass a request by for ever.
Sweep::Place TrafficMixer::NextBestEffort(const DiskState& disk) const {
  const Sweep::Place oldest = std::ranges::min_element(best_effort_, {}, ArrivalOfRow);
  const bool aged = ToNanos(disk.now) - oldest->second.arrival >= ToNanos(options_.old_age);
  return aged ? oldest : best_effort_.From(disk.head);
}

Dispatch TrafficMixer::NextOfBatch(Nanos now) {
  const Sweep::Place earliest = std::ranges::min_element(batch_, {}, DeadlineOfRow);
  const Nanos deadline = earliest->second.deadline;
  const Nanos margin = ToNanos(options_.margin);

  // The EDF window.
  if (deadline <= now + ToNanos(options_.urgent)) {
    const QueuedRequest entry = batch_.Take(earliest);
    return {entry.request, entry.lossy() && deadline <= now};
  }
  // The reduced scan window, or else the whole batch.
  const Nanos window_end = deadline <= now + margin ? deadline + margin : kNever;
  const Sweep::Place next =
      std::ranges::find_if(batch_, [&](Nanos due) { return due <= window_end; }, DeadlineOfRow);
  return {batch_.Take(next).request};
}

}  // namespace ropewalk
