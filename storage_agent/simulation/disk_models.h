// The disks that can be simulated. docs/simulator.md says where each figure comes from.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/disk_cost.h"

namespace ropewalk::sim {

// How long a simulated disk takes: a profile of mean times, and the ways in which it strays.
struct DiskModel {
  DiskProfile profile;  // All that admission and the disk queue are told.
  // The time of one turn. A rotational wait is anything up to that.
  absl::Duration rotation;
  double jitter = 0;          // Each access takes up to this fraction more or less.
  uint64_t retry_one_in = 0;  // One access in this many takes ten more turns; zero for none.
};

// One track of the Allicat disk, which is the unit of Reddy and Wyllie's requests.
inline constexpr uint64_t kAllicatTrackBytes = uint64_t{84} * 512;

DiskModel Allicat();         // The disk of Reddy and Wyllie's paper.
DiskModel Quantum();         // The XP32150 of the MC-QoS paper.
DiskModel AvfsSata();        // The disk assumed for Le Moal, Molaro and Campello's paper.
DiskModel AldermanDiallo();  // The disk that Alderman and Diallo timed.
DiskModel Nearline();        // A hard disk of 20 TB at 7200 rpm.
DiskModel Ssd();             // A SATA solid-state disk.

// Returns the model of a real disk, from the profile that a probe measured.
DiskModel Measured(DiskProfile profile);

// Returns the model that `--model` calls `name`, or an error that lists the names.
absl::StatusOr<DiskModel> DiskModelNamed(const std::string& name);
// Returns those names, as a list for people to read.
std::string DiskModelNames();

}  // namespace ropewalk::sim
