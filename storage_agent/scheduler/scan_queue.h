// Requests in the order they will be served, each with the time it should finish. A partition is a
// longest run of rising offsets, so partitions are in scan order by construction, and they open
// and merge as requests come and go. Makes no decisions. Used by its scheduler's thread.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "storage_agent/scheduler/queued_request.h"

namespace ropewalk {

// A "place" is the index that a request would have once inserted. No call is worse than linear.
class ScanQueue {
 public:
  // Trying a place is linear, so trying every partition would be quadratic.
  static constexpr size_t kMostPlaces = 8;
  using Places = absl::InlinedVector<size_t, kMostPlaces + 2>;

  // `cost` outlives the queue. Call Retime() after changing it.
  explicit ScanQueue(const DiskCost* cost) : cost_(cost) {}

  // Says when the disk can start on the first request, and from where.
  void StartFrom(Nanos start, uint64_t head);
  void StartFrom(const DiskState& disk) { StartFrom(ToNanos(disk.free_at), disk.head); }
  void Retime();

  // A queue with nothing in it, that starts as this one does.
  ScanQueue EmptyCopy() const;

  bool empty() const { return rows_.empty(); }
  size_t size() const { return rows_.size(); }
  const QueuedRequest& operator[](size_t index) const { return rows_[index].entry; }
  std::optional<size_t> Find(uint64_t id) const;

  Nanos finish(size_t index) const { return start_ + rows_[index].elapsed; }
  bool sad(size_t index) const { return finish(index) > rows_[index].entry.limit; }
  void set_limit(size_t index, Nanos limit) { rows_[index].entry.limit = limit; }

  // When the disk turns to `place`, and where its head then is.
  Nanos TimeBefore(size_t place) const { return place == 0 ? start_ : finish(place - 1); }
  uint64_t HeadBefore(size_t place) const { return place == 0 ? head_ : (*this)[place - 1].end(); }

  // When `entry` would finish at `place`, and how much later everything behind it would.
  Nanos FinishAt(const QueuedRequest& entry, size_t place) const;
  Nanos DelayAt(const QueuedRequest& entry, size_t place) const;

  // The places before `end` that are in scan order and where `entry` would not be sad, back to
  // front: one a partition, and at most kMostPlaces.
  Places TimelyPlaces(const QueuedRequest& entry, size_t end) const;
  Places TimelyPlaces(const QueuedRequest& entry) const { return TimelyPlaces(entry, size() + 1); }

  // The nearest place in scan order, or else the tail.
  size_t FirstScanPlace(const QueuedRequest& entry) const;

  // Whether, with `entry` at `place`, each request behind it finishes by `limit_of(request)`.
  template <typename LimitOf>
  bool Fits(const QueuedRequest& entry, size_t place, LimitOf limit_of) const {
    const Nanos delay = DelayAt(entry, place);
    for (size_t i = place; i < size(); ++i) {
      if (finish(i) + delay > limit_of((*this)[i])) return false;
    }
    return true;
  }

  void Insert(size_t place, const QueuedRequest& entry);
  void Append(const QueuedRequest& entry) { Insert(size(), entry); }
  QueuedRequest Take(size_t index);

  // The ids in each partition, front to back.
  std::vector<std::vector<uint64_t>> Partitions() const;

 private:
  struct Row {
    QueuedRequest entry;
    Nanos elapsed;  // From `start_` to its finish.
  };

  bool InScanOrder(const QueuedRequest& entry, size_t place) const;
  void RetimeFrom(size_t index);

  const DiskCost* cost_;
  Nanos start_ = 0;
  uint64_t head_ = 0;
  std::vector<Row> rows_;
};

}  // namespace ropewalk
