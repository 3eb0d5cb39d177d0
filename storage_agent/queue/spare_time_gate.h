// Decides when a request without a deadline may join the scheduler's queue. Pure.
//
// The scheduler alone would meet every reserved deadline, but it would let editors use up all
// slack, leaving each strand to its last moment and no room for a stream to start or seek. So
// editors pass freely only while reserved work is nearly up to date. Otherwise they get only their
// guaranteed share of the disk's time, kSpareTimeFloor.
#pragma once

#include <optional>
#include <utility>

#include "absl/container/btree_map.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

class SpareTimeGate {
 public:
  // Holds `request`, which will take the disk `cost`, until Pass returns it.
  void Add(const DiskRequest& request, absl::Duration cost);

  // Withdraws a waiting request. Returns false if it is not waiting here.
  bool Remove(uint64_t id);

  // Records that the disk was given `time` of reserved work, which earns the waiting requests their
  // share of that. Shares that go unused are not saved up. Work that `is_ahead` of its window earns
  // more.
  void CreditReservedTime(absl::Duration time, bool is_ahead = false);

  // Removes and returns the next request that may be scheduled now, if any. `reserved_backlog` is
  // the disk time of the reserved work in the scheduler, and `spare_queued` is the number of
  // requests there that came through this gate.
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
  std::optional<uint64_t> last_end_;  // Where on the disk the last request to pass ends.
  // Never above zero. While it is negative, passed requests are not yet paid for.
  absl::Duration credit_;
};

}  // namespace ropewalk
