#include "storage_agent/scheduler/scan_rt.h"

namespace ropewalk {

void ScanRt::Add(const DiskRequest& request, const DiskState& disk) {
  queue_.StartFrom(disk);
  Insert(EntryFor(request, disk));
}

std::optional<Dispatch> ScanRt::Next(const DiskState& disk) {
  if (queue_.empty()) return std::nullopt;
  queue_.StartFrom(disk);
  const bool lost = queue_[0].lossy() && queue_.sad(0);
  return Dispatch{queue_.Take(0).request, lost};
}

bool ScanRt::Remove(uint64_t id) {
  const std::optional<size_t> index = queue_.Find(id);
  if (index) queue_.Take(*index);
  return index.has_value();
}

void ScanRt::SetCost(const DiskCost& cost) {
  cost_ = cost;
  queue_.Retime();
}

QueuedRequest ScanRt::EntryFor(const DiskRequest& request, const DiskState& disk) {
  QueuedRequest entry(request, disk.now);
  entry.limit = entry.deadline;
  return entry;
}

std::optional<Dispatch> ScanRt::NextIn(Line& line) {
  if (line.empty()) return std::nullopt;
  const Dispatch next{line.front().request};
  line.pop_front();
  return next;
}

bool ScanRt::RemoveFrom(Line& line, uint64_t id) {
  return std::erase_if(line, [id](const QueuedRequest& entry) { return entry.id() == id; }) > 0;
}

bool ScanRt::Harmless(const QueuedRequest& entry, size_t place) const {
  const Nanos delay = queue_.DelayAt(entry, place);
  for (size_t i = place; i < queue_.size(); ++i) {
    if (!queue_.sad(i) && queue_.finish(i) + delay > queue_[i].limit) return false;
  }
  return true;
}

void ScanRt::Insert(const QueuedRequest& entry) {
  const size_t place = queue_.FirstScanPlace(entry);
  for (size_t i = 1; scan_ == Scan::kOnePartition && i <= place; ++i) {
    const uint64_t offset = i == place ? entry.offset() : queue_[i].offset();
    if (offset < queue_[i - 1].offset()) return queue_.Append(entry);
  }
  // What cannot be lost, and would be late at the tail, joins the scan whoever suffers.
  const bool must_join = !entry.lossy() && queue_.FinishAt(entry, queue_.size()) > entry.limit;
  queue_.Insert(must_join || Harmless(entry, place) ? place : queue_.size(), entry);
}

void TwoQueue::Add(const DiskRequest& request, const DiskState& disk) {
  QueuedRequest entry = EntryFor(request, disk);
  if (entry.is_r_nn()) return reads_.push_back(entry);
  queue().StartFrom(disk);
  deadlines_.Assign(entry);
  Insert(entry);
}

std::optional<Dispatch> TwoQueue::Next(const DiskState& disk) {
  const std::optional<Dispatch> next = ScanRt::Next(disk);
  if (!next) return NextIn(reads_);
  deadlines_.Release(EntryFor(next->request, disk), queue());
  return next;
}

bool TwoQueue::Remove(uint64_t id) {
  const std::optional<size_t> index = queue().Find(id);
  if (index) deadlines_.Release(queue().Take(*index), queue());
  return index || RemoveFrom(reads_, id);
}

void ThreeQueue::Add(const DiskRequest& request, const DiskState& disk) {
  if (HasDeadline(request.request_class)) return ScanRt::Add(request, disk);
  (IsWrite(request.request_class) ? writes_ : reads_).push_back(EntryFor(request, disk));
}

std::optional<Dispatch> ThreeQueue::Next(const DiskState& disk) {
  queue().StartFrom(disk);
  if (!writes_.empty()) {
    const QueuedRequest& oldest = writes_.front();
    const bool timed_out =
        ToNanos(disk.now) - oldest.arrival >= ToNanos(options_.longest_write_wait);
    if (timed_out || writes_.size() >= options_.write_slots || Harmless(oldest, 0)) {
      return NextIn(writes_);
    }
  }
  return queue().empty() ? NextIn(reads_) : ScanRt::Next(disk);
}

bool ThreeQueue::Remove(uint64_t id) {
  return ScanRt::Remove(id) || RemoveFrom(writes_, id) || RemoveFrom(reads_, id);
}

}  // namespace ropewalk
