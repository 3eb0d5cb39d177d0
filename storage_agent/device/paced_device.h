#pragma once
// A fast device made to take, by the real clock, as long as a model of a disk says. For trials.

#include <atomic>
#include <memory>

#include "common/disk_cost.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

struct DiskPace {
  DiskProfile profile;
  // While it is set, every op fails.
  std::shared_ptr<std::atomic<bool>> broken = std::make_shared<std::atomic<bool>>(false);
};

std::unique_ptr<Device> MakePacedDevice(std::unique_ptr<Device> backing, const DiskPace& pace);

}  // namespace ropewalk
