// The traffic mixer of Le Moal, Molaro and Campello, "A Real-Time File System for Constrained
// Quality of Service Applications", section 3.3. It holds real-time requests back for as long as it
// safely can, serving best-effort ones meanwhile, and then runs them as one batch. Service times
// come from the disk's cost model. One thread uses it.
#pragma once

#include "storage_agent/scheduler/scheduler.h"
#include "storage_agent/scheduler/sweep.h"

namespace ropewalk {

struct TrafficMixerOptions {
  absl::Duration margin = absl::Milliseconds(500);  // m
  absl::Duration urgent = absl::Milliseconds(100);  // e
  absl::Duration old_age = absl::Seconds(1);  // A best-effort request this old leaves the scan.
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
  Sweep pending_;
  Sweep batch_;
  Sweep best_effort_;
  absl::Time held_until_ = absl::InfiniteFuture();
};

}  // namespace ropewalk
