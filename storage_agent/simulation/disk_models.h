// The disks that can be simulated. docs/simulator.md says where each figure comes from.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/disk_cost.h"

namespace ropewalk::sim {

struct DiskModel {
  DiskProfile profile;  // What policy code is told: the means.
  // How the disk strays from that. A rotational wait is anything up to one turn.
  absl::Duration rotation;
  double jitter = 0;          // Each access takes up to this part more or less.
  uint64_t retry_one_in = 0;  // One access in this many goes round ten more times.
};

inline constexpr uint64_t kAllicatTrackBytes = uint64_t{84} * 512;

DiskModel Allicat();   // Reddy and Wyllie's.
DiskModel Quantum();   // The XP32150 of the MC-QoS paper.
DiskModel AvfsSata();  // Le Moal, Molaro and Campello's.
DiskModel AldermanDiallo();
DiskModel Nearline();
DiskModel Ssd();
DiskModel Measured(DiskProfile profile);

// The error lists the names.
absl::StatusOr<DiskModel> DiskModelNamed(const std::string& name);
std::string DiskModelNames();

}  // namespace ropewalk::sim
