#include "storage_agent/scheduler/mc_qos.h"

namespace ropewalk {

McQos::McQos(const DiskCost& cost, const McQosOptions& options)
    : options_(options),
      cost_(cost),
      late_(options.lost_patience),
      artificial_deadlines_(options.deadlines) {}

void McQos::Add(const DiskRequest& request, const DiskState& disk) {
  queue_.StartFrom(disk);
  QueuedRequest entry(request, disk.now);
  artificial_deadlines_.Assign(entry);
  if (entry.reserved()) {
    AddReserved(entry);
  } else if (entry.is_r_nn()) {
    insertion_.InsertRnn(entry);
  } else if (!entry.lossy()) {
    insertion_.InsertWrite(entry);
  } else if (!insertion_.InsertRdl(entry)) {
    late_.Add(entry);
  }
}

std::optional<Dispatch> McQos::Next(const DiskState& disk) {
  queue_.StartFrom(disk);
  insertion_.SettleSadRequests();
  // This check comes last, so that reserved deadlines rest on it and not on the heuristics.
  if (ReservedRequestsDrifted()) RescueReserved();
  const size_t choice = ChooseOverdue(ToNanos(disk.now)).value_or(0);
  if (std::optional<Dispatch> late = late_.Next(queue_, choice)) return late;
  if (queue_.empty()) return std::nullopt;
  return Dispatch{Dequeue(choice).request};
}

bool McQos::Remove(uint64_t id) {
  const std::optional<size_t> index = queue_.Find(id);
  if (index) Dequeue(*index);
  return index || late_.Remove(id);
}

void McQos::SetCost(const DiskCost& cost) {
  cost_ = cost;
  queue_.Retime();
}

void McQos::AddReserved(const QueuedRequest& strand) {
  if (queue_.FinishAt(strand, 0) > strand.deadline) return late_.Add(strand);
  if (insertion_.InsertRdl(strand)) return;
  queue_.Insert(0, strand);
  RescueReserved();
}

bool McQos::ReservedRequestsDrifted() const {
  const bool unreserved_is_next = !queue_.empty() && !queue_[0].reserved();
  for (size_t i = 0; i < queue_.size(); ++i) {
    const QueuedRequest& entry = queue_[i];
    if (!entry.reserved()) continue;
    if (queue_.finish(i) > (unreserved_is_next ? entry.slot_end : entry.limit)) return true;
  }
  return false;
}

void McQos::RescueReserved() {
  ++rescues_;
  Rescue(options_.rescue, queue_, late_);
}

// Overdue requests are served in batches: all that were overdue when the last batch ran out. That
// keeps a backlog in scan order, and newer arrivals cannot hold up a batch wherever they lie.
std::optional<size_t> McQos::ChooseOverdue(Nanos now) {
  if (!options_.advance_overdue) return std::nullopt;
  const uint64_t head = queue_.HeadBefore(0);
  const auto nearest_of_batch = [&] {
    std::optional<size_t> nearest;
    for (size_t i = 0; i < queue_.size(); ++i) {
      const QueuedRequest& entry = queue_[i];
      if (entry.reserved() || entry.lossy()) continue;
      if (entry.limit >= overdue_batch_ || entry.arrival >= overdue_batch_) continue;
      if (!nearest || entry.ScanDistance(head) < queue_[*nearest].ScanDistance(head)) nearest = i;
    }
    return nearest;
  };
  std::optional<size_t> nearest = nearest_of_batch();
  if (!nearest) {
    overdue_batch_ = now;
    nearest = nearest_of_batch();
  }
  if (!nearest || *nearest == 0) return std::nullopt;

  const QueuedRequest entry = queue_.Take(*nearest);
  const bool has_slack = KeepsReservedSlots(queue_, entry, 0);
  queue_.Insert(*nearest, entry);
  return has_slack ? nearest : std::nullopt;
}

QueuedRequest McQos::Dequeue(size_t index) {
  const QueuedRequest entry = queue_.Take(index);
  artificial_deadlines_.Release(entry, queue_);
  return entry;
}

}  // namespace ropewalk
