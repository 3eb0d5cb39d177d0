// Requests in the order of a head that only moves up, and then starts over. A value.
#pragma once

#include <cstdint>
#include <utility>

#include "absl/container/btree_map.h"
#include "storage_agent/scheduler/queued_request.h"

namespace ropewalk {

class Sweep {
 public:
  using Map = absl::btree_map<std::pair<uint64_t, uint64_t>, QueuedRequest>;  // By offset and id.
  using Place = Map::const_iterator;

  bool empty() const { return requests_.empty(); }
  Place begin() const { return requests_.begin(); }
  Place end() const { return requests_.end(); }

  void Add(const QueuedRequest& entry) {
    requests_.emplace(std::pair(entry.offset(), entry.id()), entry);
  }

  // Returns the first request at or above `head`, or else the lowest. The sweep must not be empty.
  Place From(uint64_t head) const {
    const Place next = requests_.lower_bound({head, 0});
    return next == end() ? begin() : next;
  }

  // Removes and returns the request at `place`. Every Place becomes invalid.
  QueuedRequest Take(Place place) {
    QueuedRequest entry = place->second;
    requests_.erase(place);
    return entry;
  }

  // Withdraws a request. Returns false if it is not here.
  bool Remove(uint64_t id) {
    return absl::erase_if(requests_, [id](const auto& row) { return row.first.second == id; }) > 0;
  }

 private:
  Map requests_;
};

}  // namespace ropewalk
