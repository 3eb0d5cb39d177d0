// SCAN-RT, and the two policies built on it that Aref, Kamel and Ghandeharizadeh compare MC-QoS
// with ("Disk Scheduling in Video Editing Systems", sections 2 and 4.1). One thread uses each.
#pragma once

#include <deque>

#include "storage_agent/scheduler/artificial_deadlines.h"
#include "storage_agent/scheduler/scan_queue.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

// SCAN-RT: an arrival is inserted in scan order if that makes no other request late, and otherwise
// goes to the tail.
class ScanRt : public Scheduler {
 public:
  // Where a request goes whose offset the head has already passed. The papers do not say.
  enum class Scan {
    kCircular,      // Into the next sweep.
    kOnePartition,  // To the tail.
  };

  explicit ScanRt(const DiskCost& cost, Scan scan = Scan::kCircular) : scan_(scan), cost_(cost) {}
  ScanRt(const ScanRt&) = delete;
  ScanRt& operator=(const ScanRt&) = delete;

  void Add(const DiskRequest& request, const DiskState& disk) override;
  std::optional<Dispatch> Next(const DiskState& disk) override;
  bool Remove(uint64_t id) override;
  void SetCost(const DiskCost& cost) override;

 protected:
  using Line = std::deque<QueuedRequest>;  // First come, first served.

  // Returns `request` with its deadline as its limit, since these policies ignore slots.
  static QueuedRequest EntryFor(const DiskRequest& request, const DiskState& disk);

  // Removes and returns the oldest request in `line`, if there is one.
  static std::optional<Dispatch> NextIn(Line& line);

  // Withdraws the request `id` from `line`. Returns false if it is not there.
  static bool RemoveFrom(Line& line, uint64_t id);

  // Returns whether `entry` at `place` would make no request sad that is not sad now.
  bool Harmless(const QueuedRequest& entry, size_t place) const;

  // Queues `entry` by SCAN-RT's rule.
  void Insert(const QueuedRequest& entry);
  ScanQueue& queue() { return queue_; }

 private:
  Scan scan_;
  DiskCost cost_;
  ScanQueue queue_{&cost_};
};

// The 2-Queue policy: W_nn get artificial deadlines and share the scan. R_nn are served when the
// scan is empty.
class TwoQueue final : public ScanRt {
 public:
  explicit TwoQueue(const DiskCost& cost, Scan scan = Scan::kCircular)
      : ScanRt(cost, scan), deadlines_({}) {}

  void Add(const DiskRequest& request, const DiskState& disk) override;
  std::optional<Dispatch> Next(const DiskState& disk) override;
  bool Remove(uint64_t id) override;

 private:
  ArtificialDeadlines deadlines_;
  Line reads_;
};

// The 3-Queue policy: W_nn wait in a queue of their own until they can go without making a request
// late, fill their buffers or time out. R_nn come last.
class ThreeQueue final : public ScanRt {
 public:
  explicit ThreeQueue(const DiskCost& cost, const ArtificialDeadlineOptions& options = {})
      : ScanRt(cost), options_(options) {}

  void Add(const DiskRequest& request, const DiskState& disk) override;
  std::optional<Dispatch> Next(const DiskState& disk) override;
  bool Remove(uint64_t id) override;

 private:
  ArtificialDeadlineOptions options_;
  Line writes_;
  Line reads_;
};

}  // namespace ropewalk
