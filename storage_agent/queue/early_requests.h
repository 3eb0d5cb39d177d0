#pragma once

#include <cstdint>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

// The reserved requests that have come long before their windows open, and that are held back so
// that editors keep their spare time. Pure.
class EarlyRequests {
 public:
  // A request is released this long before its window opens. So each stream may get about one visit
  // ahead at the editors' cost, once. That turns idle time into room for a crowd that is arriving.
  static constexpr absl::Duration kHeadStart = absl::Seconds(8);

  // Returns when `request` may be scheduled like any reserved one.
  static absl::Time ReleaseTimeOf(const DiskRequest& request) {
    return request.window_opens - kHeadStart;
  }

  void Add(const DiskRequest& request) {
    by_opening_.emplace(std::pair(request.window_opens, request.id), request);
    openings_.emplace(request.id, request.window_opens);
  }

  // Returns false if the request is not here.
  bool Remove(uint64_t id) {
    const auto opening = openings_.extract(id);
    return !opening.empty() && by_opening_.erase({opening.mapped(), id}) > 0;
  }

  size_t size() const { return openings_.size(); }
  // The request whose window opens first. There must be one.
  const DiskRequest& first() const { return by_opening_.begin()->second; }
  // When that request is to be released, or the infinite future if there is no request.
  absl::Time next_release() const {
    return size() == 0 ? absl::InfiniteFuture() : ReleaseTimeOf(first());
  }

 private:
  absl::btree_map<std::pair<absl::Time, uint64_t>, DiskRequest> by_opening_;
  absl::flat_hash_map<uint64_t, absl::Time> openings_;  // By the request's id.
};

}  // namespace ropewalk
