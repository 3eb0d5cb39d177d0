// The traffic mixer of Le Moal, Molaro and Campello, "A Real-Time File System for Constrained
// Quality of Service Applications", section 3.3. It holds real-time requests back for as long as it
// safely can, serving best-effort ones meanwhile, and then runs them as one batch. Service times
// come from the disk's cost model. One thread uses it.
#pragma once

#include "storage_agent/scheduler/scheduler.h"
#include "storage_agent/scheduler/sweep.h"

namespace ropewalk {

struct TrafficMixerOptions {
  // The paper's m: a batch starts early enough for each request to finish this long before its
  // deadline.
  absl::Duration margin = absl::Milliseconds(500);

  // The paper's e: a request this close to its deadline is served in deadline order.
  absl::Duration urgent = absl::Milliseconds(100);

  // A best-effort request that has waited this long is served out of scan order.
  absl::Duration old_age = absl::Seconds(1);
};

class TrafficMixer final : public Scheduler {
 public:
  explicit TrafficMixer(const DiskCost& cost, const TrafficMixerOptions& options = {})
      : options_(options), cost_(cost) {}

  void Add(const DiskRequest& request, const DiskState& disk) override;
  std::optional<Dispatch> Next(const DiskState& disk) override;
  absl::Time HeldUntil() const override { return held_until_; }
  bool Remove(uint64_t id) override;
  void SetCost(const DiskCost& cost) override { cost_ = cost; }

 private:
  Nanos HoldTime(uint64_t head) const;
  Sweep::Place NextBestEffort(const DiskState& disk) const;
  Dispatch NextOfBatch(Nanos now);

  TrafficMixerOptions options_;
  DiskCost cost_;
  Sweep pending_;  // Real-time requests that are being held back.
  Sweep batch_;    // Real-time requests that are being served.
  Sweep best_effort_;
  absl::Time held_until_ = absl::InfiniteFuture();
};

}  // namespace ropewalk
