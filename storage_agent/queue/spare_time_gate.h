// Decides when a request without a deadline may join the scheduler's queue. Pure.
//
// The scheduler alone would keep every promise, but it would let editors use up all slack, leaving
// each strand to its last moment and no room for a stream to start or seek. So editors pass freely
// only while reserved work is nearly up to date, and otherwise at the rate of their floor.
#pragma once

#include <optional>
#include <utility>

#include "absl/container/btree_map.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

class SpareTimeGate {
 public:
  void Add(const DiskRequest& request, absl::Duration cost);
  bool Remove(uint64_t id);

  // The disk has spent this long on reserved work.
  void CreditReservedTime(absl::Duration time);

  // A request that may pass, given the reserved work and the spare-time requests already queued.
  std::optional<DiskRequest> Pass(absl::Duration reserved_backlog, size_t spare_queued);

  size_t size() const { return waiting_.size(); }

 private:
  struct Waiting {
    DiskRequest request;
    absl::Duration cost;
  };

  // By fair-queueing finish tag, so that a small request does not wait behind a row of blocks.
  absl::btree_multimap<absl::Duration, Waiting> waiting_;
  absl::Duration last_tag_;
  absl::Duration credit_;
};

}  // namespace ropewalk
