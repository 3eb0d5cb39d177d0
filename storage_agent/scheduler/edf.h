// Earliest deadline first, and Scan-EDF, from Reddy and Wyllie, "I/O Issues in a Multimedia
// System". The paper's deferred deadlines are left to the client, which asks earlier and buffers
// more. One thread uses a scheduler.
#pragma once

#include <deque>
#include <tuple>

#include "absl/container/btree_map.h"
#include "storage_agent/scheduler/queued_request.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

struct EdfOptions {
  // Scan-EDF: the deadlines in one round count as equal, and are served in scan order.
  bool scan = false;
  absl::Duration round = absl::Milliseconds(500);

  // The paper's immediate server: in each round, this many requests without a deadline are given
  // `aperiodic_deadline` and go ahead. Any more wait for the next round or for an idle disk.
  size_t aperiodic_a_round = 1;
  absl::Duration aperiodic_deadline = absl::Milliseconds(100);
};

// Serves requests in the order of their deadlines, and equal ones in the order of arrival.
class Edf : public Scheduler {
 public:
  explicit Edf(const DiskCost& /*cost*/, const EdfOptions& options = {}) : options_(options) {}

  void Add(const DiskRequest& request, const DiskState& disk) override;
  std::optional<Dispatch> Next(const DiskState& disk) override;
  bool Remove(uint64_t id) override;
  void SetCost(const DiskCost& /*cost*/) override {}

 private:
  // The deadline, the offset if it counts, and the order of arrival.
  using Rank = std::tuple<Nanos, uint64_t, uint64_t>;

  void ReleaseAperiodic(Nanos now);
  Nanos StartOfRound(Nanos time) const { return time - time % ToNanos(options_.round); }

  EdfOptions options_;
  absl::btree_map<Rank, DiskRequest> queue_;
  uint64_t arrivals_ = 0;
  std::deque<DiskRequest> aperiodic_;
  Nanos round_ = 0;
  size_t released_this_round_ = 0;
};

// Serves the requests whose deadlines fall in one round in the order of their offsets.
class ScanEdf final : public Edf {
 public:
  explicit ScanEdf(const DiskCost& cost) : Edf(cost, {.scan = true}) {}
};

}  // namespace ropewalk
