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
  // The most places that TimelyPlaces returns. Trying a place is linear in the queue, so trying
  // every partition would be quadratic.
  static constexpr size_t kMostPlaces = 8;
  using Places = absl::InlinedVector<size_t, kMostPlaces + 2>;

  // `cost` outlives the queue. Call Retime() after changing it.
  explicit ScanQueue(const DiskCost* cost) : cost_(cost) {}

  // Sets when the disk can start on the first request, and where its head is then.
  void StartFrom(Nanos start, uint64_t head);
  void StartFrom(const DiskState& disk) { StartFrom(ToNanos(disk.free_at), disk.head); }

  // Works out every finishing time again from the cost model.
  void Retime();

  // Returns an empty queue with the same cost model, start time and head.
  ScanQueue EmptyCopy() const;

  bool empty() const { return rows_.empty(); }
  size_t size() const { return rows_.size(); }
  const QueuedRequest& operator[](size_t index) const { return rows_[index].entry; }

  // Returns the index of the request with this id, if it is queued.
  std::optional<size_t> Find(uint64_t id) const;

  // Returns when the request at `index` should finish.
  Nanos finish(size_t index) const { return start_ + rows_[index].elapsed; }

  // Returns whether the request at `index` would finish after its limit.
  bool sad(size_t index) const { return finish(index) > rows_[index].entry.limit; }
  void set_limit(size_t index, Nanos limit) { rows_[index].entry.limit = limit; }

  // Return when the disk would start on a request at `place`, and where its head would be then.
  Nanos TimeBefore(size_t place) const { return place == 0 ? start_ : finish(place - 1); }
  uint64_t HeadBefore(size_t place) const { return place == 0 ? head_ : (*this)[place - 1].end(); }

  // Returns when `entry` would finish if it were inserted at `place`.
  Nanos FinishAt(const QueuedRequest& entry, size_t place) const;

  // Returns how much later the requests behind `place` would finish if `entry` were inserted there.
  Nanos DelayAt(const QueuedRequest& entry, size_t place) const;

  // Returns the places before `end` that keep scan order and where `entry` would not be sad, from
  // back to front. There is at most one in a partition, and at most kMostPlaces in all.
  Places TimelyPlaces(const QueuedRequest& entry, size_t end) const;
  Places TimelyPlaces(const QueuedRequest& entry) const { return TimelyPlaces(entry, size() + 1); }

  // Returns the first place that keeps scan order, or else the tail.
  size_t FirstScanPlace(const QueuedRequest& entry) const;

  // Returns whether, with `entry` at `place`, each request behind it would finish by
  // `limit_of(request)`.
  template <typename LimitOf>
  bool Fits(const QueuedRequest& entry, size_t place, LimitOf limit_of) const {
    const Nanos delay = DelayAt(entry, place);
    for (size_t i = place; i < size(); ++i) {
      if (finish(i) + delay > limit_of((*this)[i])) return false;
    }
    return true;
  }

  // Inserts `entry` at `place`, whoever that makes sad, and updates the finishing times.
  void Insert(size_t place, const QueuedRequest& entry);
  void Append(const QueuedRequest& entry) { Insert(size(), entry); }

  // Removes and returns the request at `index`, and updates the finishing times.
  QueuedRequest Take(size_t index);

  // Returns the ids of the requests in each partition, from front to back.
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
