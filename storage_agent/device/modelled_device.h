// A disk in memory that takes as long as a cost model says, on a modelled clock. It serves ops in
// the order submitted and has a volatile write cache, so that tests can cut its power.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <string>

#include "common/clock.h"
#include "common/disk_cost.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

class ModelledDevice final : public Device {
 public:
  // Wait moves `clock`, which outlives the device.
  ModelledDevice(ModelledClock& clock, DiskCost cost) : clock_(clock), cost_(std::move(cost)) {}

  uint64_t size_bytes() const override { return cost_.profile().capacity_bytes; }
  void Submit(DeviceOp op) override;
  std::vector<DeviceResult> Wait(absl::Time until) override;
  void Wake() override {}

  void SetCost(DiskCost cost) { cost_ = std::move(cost); }

  // Every op after the next `ops` fails, until the power is cut.
  void FailAfter(uint64_t ops) { ops_before_failure_ = ops; }
  // Drops the open ops. Each unflushed sector survives if `survives` says so.
  void CutPower(const std::function<bool()>& survives);
  void FlipBit(uint64_t byte_offset);

  // Those that hold anything but zeros, by offset.
  const std::map<uint64_t, std::string>& sectors() const { return sectors_; }

 private:
  struct OpenOp {
    DeviceOp op;
    absl::Time ends;
  };

  absl::Status Perform(const DeviceOp& op);
  std::string SectorAt(uint64_t offset) const;
  void Store(uint64_t offset, std::string bytes);

  ModelledClock& clock_;
  DiskCost cost_;
  std::deque<OpenOp> open_;
  uint64_t head_ = 0;
  uint64_t ops_before_failure_ = UINT64_MAX;
  std::map<uint64_t, std::string> sectors_;
  std::map<uint64_t, std::string> as_last_flushed_;
};

}  // namespace ropewalk
