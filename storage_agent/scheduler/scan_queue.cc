#include "storage_agent/scheduler/scan_queue.h"

namespace ropewalk {

void ScanQueue::StartFrom(Nanos start, uint64_t head) {
  start_ = start;
  head_ = head;
  RetimeFrom(0);
}

void ScanQueue::Retime() {
  for (size_t i = 0; i < size(); ++i) rows_[i].elapsed = FinishAt((*this)[i], i) - start_;
}

ScanQueue ScanQueue::EmptyCopy() const {
  ScanQueue copy(cost_);
  copy.StartFrom(start_, head_);
  return copy;
}

std::optional<size_t> ScanQueue::Find(uint64_t id) const {
  for (size_t i = 0; i < size(); ++i) {
    if ((*this)[i].id() == id) return i;
  }
  return std::nullopt;
}

Nanos ScanQueue::FinishAt(const QueuedRequest& entry, size_t place) const {
  return TimeBefore(place) + entry.ServiceFrom(HeadBefore(place), *cost_);
}

Nanos ScanQueue::DelayAt(const QueuedRequest& entry, size_t place) const {
  if (place == size()) return 0;
  return FinishAt(entry, place) + (*this)[place].ServiceFrom(entry.end(), *cost_) - finish(place);
}

ScanQueue::Places ScanQueue::TimelyPlaces(const QueuedRequest& entry, size_t end) const {
  Places places;
  for (size_t place = end; place-- > 0 && places.size() < kMostPlaces;) {
    if (TimeBefore(place) <= entry.limit && InScanOrder(entry, place) &&
        FinishAt(entry, place) <= entry.limit) {
      places.push_back(place);
    }
  }
  return places;
}

size_t ScanQueue::FirstScanPlace(const QueuedRequest& entry) const {
  size_t place = 0;
  while (place < size() && !InScanOrder(entry, place)) ++place;
  return place;
}

void ScanQueue::Insert(size_t place, const QueuedRequest& entry) {
  const Row row{entry, FinishAt(entry, place) - start_};
  rows_.insert(rows_.begin() + static_cast<ptrdiff_t>(place), row);
  RetimeFrom(place + 1);
}

QueuedRequest ScanQueue::Take(size_t index) {
  const QueuedRequest entry = (*this)[index];
  rows_.erase(rows_.begin() + static_cast<ptrdiff_t>(index));
  RetimeFrom(index);
  return entry;
}

std::vector<std::vector<uint64_t>> ScanQueue::Partitions() const {
  std::vector<std::vector<uint64_t>> partitions;
  for (size_t i = 0; i < size(); ++i) {
    if (i == 0 || (*this)[i].offset() < (*this)[i - 1].offset()) partitions.emplace_back();
    partitions.back().push_back((*this)[i].id());
  }
  return partitions;
}

// True if the head passes `entry` anyway, on its way from the request before `place` to the next.
bool ScanQueue::InScanOrder(const QueuedRequest& entry, size_t place) const {
  const uint64_t from = place == 0 ? head_ : (*this)[place - 1].offset();
  if (place == size()) return entry.offset() >= from;
  return entry.ScanDistance(from) < (*this)[place].ScanDistance(from);
}

// The request at `index` has a new predecessor. Only its own seek changes; the rest shift with it.
void ScanQueue::RetimeFrom(size_t index) {
  if (index >= size()) return;
  const Nanos shift = FinishAt((*this)[index], index) - finish(index);
  if (shift == 0) return;
  for (size_t i = index; i < size(); ++i) rows_[i].elapsed += shift;
}

}  // namespace ropewalk
