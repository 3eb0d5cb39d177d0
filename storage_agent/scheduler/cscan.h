// The circular elevator. It knows nothing of classes or deadlines. One thread uses it.
#pragma once

#include "storage_agent/scheduler/scheduler.h"
#include "storage_agent/scheduler/sweep.h"

namespace ropewalk {

class Cscan final : public Scheduler {
 public:
  explicit Cscan(const DiskCost& /*cost*/) {}

  void Add(const DiskRequest& request, const DiskState& disk) override {
    sweep_.Add({request, disk.now});
  }
  std::optional<Dispatch> Next(const DiskState& disk) override {
    if (sweep_.empty()) return std::nullopt;
    return Dispatch{sweep_.Take(sweep_.From(disk.head)).request};
  }
  bool Remove(uint64_t id) override { return sweep_.Remove(id); }
  void SetCost(const DiskCost& /*cost*/) override {}

 private:
  Sweep sweep_;
};

}  // namespace ropewalk
