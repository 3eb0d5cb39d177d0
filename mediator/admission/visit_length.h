// Chooses how much a read takes from a disk at a time. Pure.
#pragma once

#include "common/disk_cost.h"
#include "mediator/planning/planner.h"

namespace ropewalk {

// How full a new job's disk and its consumer's memory are without it.
struct Crowding {
  double disk_ratio = 0;
  double memory_held_bytes = 0;
  double memory_capacity_bytes = 0;
  bool in_rush = false;  // A crowd is arriving, and needs all of the disk's near future.
};

// Trains and short visits trade memory against disk time. Returns the length that spares whichever
// of the two is the fuller, so that neither runs out while the other has much left.
VisitLength ChooseVisitLength(const ClientJob& job, const DiskCost& cost, const Crowding& crowding);

}  // namespace ropewalk
