// SCAN-RT, and the two policies built on it that Aref, Kamel and Ghandeharizadeh compare MC-QoS
// with ("Disk Scheduling in Video Editing Systems", sections 2 and 4.1). One thread uses each.
#pragma once

#include <deque>

#include "storage_agent/scheduler/artificial_deadlines.h"
#include "storage_agent/scheduler/scan_queue.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

// An arrival joins the scan if that costs nobody a deadline, and otherwise goes to the tail.
class ScanRt : public Scheduler {
 public:
  // The papers do not say what the scan is for a request that the head has passed.
  enum class Scan {
    kCircular,      // It has a place in the next sweep.
    kOnePartition,  // It has none, and goes to the tail.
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

  // These policies know deadlines, not slots.
  static QueuedRequest EntryFor(const DiskRequest& request, const DiskState& disk);
  static std::optional<Dispatch> NextIn(Line& line);
  static bool RemoveFrom(Line& line, uint64_t id);

  // Whether `entry` at `place` would make no request sad that is not sad now.
  bool Harmless(const QueuedRequest& entry, size_t place) const;
  void Insert(const QueuedRequest& entry);
  ScanQueue& queue() { return queue_; }

 private:
  Scan scan_;
  DiskCost cost_;
  ScanQueue queue_{&cost_};
};

// W_nn get artificial deadlines and share the scan. R_nn are served when it is empty.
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

// W_nn wait apart until they are harmless, fill their buffers or time out. R_nn come last.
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
