// Deadlines for the classes that have none, so that one queue can hold every class (MC-QoS,
// sections 4.2, 4.3 and 4.5.3). Owned by a scheduler and used by its thread.
#pragma once

#include <cstddef>
#include <optional>

#include "storage_agent/scheduler/scan_queue.h"
#include "storage_agent/scheduler/write_rate_estimator.h"

namespace ropewalk {

// The defaults are the paper's Table 3.
struct ArtificialDeadlineOptions {
  absl::Duration longest_read_wait = absl::Seconds(1);          // Tr_max
  absl::Duration longest_write_wait = absl::Milliseconds(350);  // Tw_max
  size_t write_slots = 20;                                      // N_w
  size_t rate_window = 27;                                      // k
  double rate_threshold = 0;                                    // epsilon
  std::optional<double> fixed_writes_per_second;                // lambda_w, if known beforehand.
};

class ArtificialDeadlines {
 public:
  explicit ArtificialDeadlines(const ArtificialDeadlineOptions& options);

  // Sets `entry.limit` for an arriving R_nn or W_nn. Requests of other classes keep their limits.
  void Assign(QueuedRequest& entry);

  // Must be called for each request that leaves `queue`. A W_nn frees a slot of the write buffer,
  // so the limits of the W_nn still in `queue` are moved later.
  void Release(const QueuedRequest& entry, ScanQueue& queue);

 private:
  // Returns how long arriving writes take to fill `slots` of the write buffer, but at most Tw_max.
  Nanos TimeToFill(size_t slots) const;

  ArtificialDeadlineOptions options_;
  WriteRateEstimator write_rate_;
  size_t queued_writes_ = 0;
};

}  // namespace ropewalk
