#pragma once

#include <cstdint>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

// The reserved requests that have come before their windows open, in the order of opening. Pure.
class EarlyRequests {
 public:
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
  // When that window opens, or the infinite future if there is no request.
  absl::Time next_opening() const {
    return size() == 0 ? absl::InfiniteFuture() : first().window_opens;
  }

 private:
  absl::btree_map<std::pair<absl::Time, uint64_t>, DiskRequest> by_opening_;
  absl::flat_hash_map<uint64_t, absl::Time> openings_;  // By the request's id.
};

}  // namespace ropewalk
