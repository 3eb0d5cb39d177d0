// The default policy: MC-QoS, from Aref, Kamel and Ghandeharizadeh, "Disk Scheduling in Video
// Editing Systems", extended so that reserved requests keep their deadlines whatever else is
// queued. docs/scheduling.md gives the reasoning. One thread uses it.
#pragma once

#include <vector>

#include "storage_agent/scheduler/artificial_deadlines.h"
#include "storage_agent/scheduler/late_requests.h"
#include "storage_agent/scheduler/mc_qos_insertion.h"
#include "storage_agent/scheduler/rescue.h"
#include "storage_agent/scheduler/scan_queue.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

struct McQosOptions {
  ArtificialDeadlineOptions deadlines;
  RescueOptions rescue;
  // If true, a request that is past its limit and cannot be lost goes ahead of all unreserved work.
  // The paper leaves it where it is.
  bool advance_overdue = true;
  // How long after its deadline a lost request keeps yielding to those that can be on time.
  absl::Duration lost_patience = absl::Seconds(1);
};

// Keeps all six request classes in one queue of sweeps. Each arrival is placed by McQosInsertion,
// and Rescue rebuilds the queue whenever a reserved request would otherwise be late.
class McQos final : public Scheduler {
 public:
  explicit McQos(const DiskCost& cost, const McQosOptions& options = {});
  McQos(const McQos&) = delete;
  McQos& operator=(const McQos&) = delete;

  void Add(const DiskRequest& request, const DiskState& disk) override;
  std::optional<Dispatch> Next(const DiskState& disk) override;
  bool Remove(uint64_t id) override;
  void SetCost(const DiskCost& cost) override;

  // Return the queue, and how many times Rescue has run. For tests and the simulator.
  const ScanQueue& queue() const { return queue_; }
  uint64_t rescues() const { return rescues_; }

 private:
  void AddReserved(const QueuedRequest& strand);

  // Returns whether a reserved request would now finish later than it was planned to.
  bool ReservedRequestsDrifted() const;
  void RescueReserved();

  // Returns the index of a request past its limit that should be served before the queue's first.
  std::optional<size_t> ChooseOverdue(Nanos now);
  QueuedRequest Dequeue(size_t index);

  McQosOptions options_;
  DiskCost cost_;
  ScanQueue queue_{&cost_};
  LateRequests late_;
  ArtificialDeadlines artificial_deadlines_;
  McQosInsertion insertion_{&queue_, &late_};
  Nanos overdue_batch_ = -kNever;  // Overdue requests with limits before this share a sweep.
  uint64_t rescues_ = 0;
};

}  // namespace ropewalk
