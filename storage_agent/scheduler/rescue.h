// Rebuilds a queue around its reserved requests, when MC-QoS's local repairs are not enough.
// Reserved requests go first, in sweeps; the rest follow in the order they had. Keeps no state.
#pragma once

#include <cstddef>

#include "storage_agent/scheduler/late_requests.h"
#include "storage_agent/scheduler/scan_queue.h"

namespace ropewalk {

struct RescueOptions {
  // A sweep stops growing before it brings any request closer than this to its deadline.
  absl::Duration margin = absl::Milliseconds(40);
  // The most requests in one sweep.
  size_t longest_sweep = 32;
};

// Reorders `queue` so that every reserved request in it meets its deadline and is not sad. Those
// that even deadline order cannot serve in time are moved to `late`, and those in `late` that can
// still be on time are brought back. Costs a few sorts of the queue.
void Rescue(const RescueOptions& options, ScanQueue& queue, LateRequests& late);

}  // namespace ropewalk
