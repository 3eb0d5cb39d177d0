// Runs a scheduler against a modelled hard disk in simulated time, and makes workloads for it.
#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

// 180 MB/s on average, and 13 ms for a random seek.
DiskCost NearlineDisk();

inline absl::Time AtMs(double ms) { return absl::UnixEpoch() + absl::Milliseconds(ms); }

struct Arrival {
  absl::Time time;
  DiskRequest request;
};

struct Served {
  Dispatch dispatch;
  absl::Time arrival;
  absl::Time finish;
};

// Builds up arrivals at random offsets; the same seed gives the same ones.
class Workload {
 public:
  explicit Workload(uint64_t seed) : random_(seed) {}

  // Strands with disjoint slots that take `load` of the time from 1 s to `end`. Most are 8 MiB and
  // queued up to 7 s early; a `starting` share are a new stream's, small and at short notice.
  void AddStrands(absl::Time end, double load, double starting, bool charge_worst_case);

  // Unreserved requests of these classes, evenly spaced until `end`.
  void AddUnreserved(absl::Time end, absl::Duration spacing, std::vector<RequestClass> classes);

  // Serves everything. Each request takes up to `jitter` more or less than predicted.
  std::vector<Served> Run(Scheduler& scheduler, double jitter = 0);

  size_t size() const { return arrivals_.size(); }

 private:
  double Between(double low, double high);
  DiskRequest NewRequest(RequestClass request_class, uint64_t length);

  DiskCost cost_ = NearlineDisk();
  std::mt19937_64 random_;
  std::vector<Arrival> arrivals_;
};

// How many reserved requests were lost, or finished after their deadlines.
int ReservedMisses(const std::vector<Served>& served);

}  // namespace ropewalk
