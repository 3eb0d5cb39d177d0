// Emulates a slow disk on a fast one, for the demo and for trials: each op takes as long, by the
// real clock, as a profile says.
#pragma once

#include <atomic>
#include <memory>

#include "common/disk_cost.h"
#include "storage_agent/device/device.h"

namespace ropewalk {

// The disk to emulate.
struct DiskPace {
  DiskProfile profile;

  // While this is true every op fails. Any thread may set it.
  std::shared_ptr<std::atomic<bool>> broken = std::make_shared<std::atomic<bool>>(false);
};

// Returns a device that owns `backing` and keeps its data there. Ops complete in the order in which
// they were submitted.
std::unique_ptr<Device> MakePacedDevice(std::unique_ptr<Device> backing, const DiskPace& pace);

}  // namespace ropewalk
