#pragma once

#include "mediator/planning/planner.h"

namespace ropewalk {

// A whole object of `seconds` at a steady rate, striped over disks 1 to `disks`.
inline ClientJob SteadyJob(RequestClass request_class, double megabits, double seconds,
                           uint64_t disks = 1) {
  ClientJob job{.request_class = request_class, .rate = ByteRate::BitsPerSecond(megabits * 1e6)};
  job.layout.size_bytes = job.rate.BytesIn(absl::Seconds(seconds));
  for (uint64_t disk = 1; disk <= disks; ++disk) job.layout.disks.push_back(DiskId{disk});
  job.demand = Demand::AtRate(0, job.layout.size_bytes, job.rate);
  return job;
}

}  // namespace ropewalk
