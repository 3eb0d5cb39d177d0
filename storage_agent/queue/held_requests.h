#pragma once

#include <cstdint>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

// Requests that are being kept from the scheduler, in order of a time that each is given. Pure.
class HeldRequests {
 public:
  void Add(const DiskRequest& request, absl::Time time) {
    by_time_.emplace(std::pair(time, request.id), request);
    times_.emplace(request.id, time);
  }

  // Returns false if the request is not here.
  bool Remove(uint64_t id) {
    const auto time = times_.extract(id);
    return !time.empty() && by_time_.erase({time.mapped(), id}) > 0;
  }

  size_t size() const { return times_.size(); }
  // The request with the earliest time. There must be one.
  const DiskRequest& first() const { return by_time_.begin()->second; }
  // That request's time, or the infinite future if there is no request.
  absl::Time first_time() const {
    return size() == 0 ? absl::InfiniteFuture() : by_time_.begin()->first.first;
  }

 private:
  absl::btree_map<std::pair<absl::Time, uint64_t>, DiskRequest> by_time_;
  absl::flat_hash_map<uint64_t, absl::Time> times_;  // By the request's id.
};

}  // namespace ropewalk
