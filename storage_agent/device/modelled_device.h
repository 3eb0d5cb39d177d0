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
  // Wait advances `clock`, which must outlive the device. `cost` also gives the disk's size.
  ModelledDevice(ModelledClock& clock, DiskCost cost) : clock_(clock), cost_(std::move(cost)) {}

  uint64_t size_bytes() const override { return cost_.profile().capacity_bytes; }
  void Submit(DeviceOp op) override;
  std::vector<DeviceResult> Wait(absl::Time until) override;
  void Wake() override {}

  // Changes the disk's speed and size, for the ops that are submitted from now on.
  void SetCost(DiskCost cost) { cost_ = std::move(cost); }

  // Makes every op after the next `ops` fail, until CutPower.
  void FailAfter(uint64_t ops) { ops_before_failure_ = ops; }

  // Drops the open ops, and asks `survives` once for each sector written since the last flush. If
  // it returns false, the sector goes back to what it held at that flush.
  void CutPower(const std::function<bool()>& survives);

  // Inverts the lowest bit of the byte at `byte_offset`.
  void FlipBit(uint64_t byte_offset);

  // Returns the sectors that hold anything but zeros, by offset.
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
  // The earlier contents of each sector that was written since the last flush.
  std::map<uint64_t, std::string> as_last_flushed_;
};

}  // namespace ropewalk
