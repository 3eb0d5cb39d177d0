#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "client/policy/demand_span.h"
#include "client/policy/open_strands.h"
#include "client/policy/visit_plan.h"
#include "server/simulation/cluster.h"

namespace ropewalk::sim {

// Connects one admitted job to the simulated cluster: to admission for its plans, to the disks for
// its strands, and to the tally. It decides nothing. A Viewer drives it with the distribution
// agent's own policy, as JobReader does in the daemon. A Recorder has no plan of strands, and uses
// only its seat and its tally. One thread uses it.
class Stream {
 public:
  // Called when the stream has given up its seat, with the memory that it was admitted with.
  using OnEnd = std::function<void(uint64_t memory_bytes)>;

  // Begins with the plan that `cluster` has just admitted for `job`. `cluster` outlives it.
  Stream(Cluster& cluster, JobId id, ClientJob job, const Plan& plan, OnEnd on_end);

  // The visits that have not begun.
  VisitPlan& visits() { return visits_; }
  // The job's object. A recorder adds to it the columns that it gives up.
  ObjectLayout& layout() { return job_.layout; }
  // The buffers that it was admitted with.
  uint64_t memory_bytes() const { return memory_bytes_; }
  bool ended() const { return !on_end_; }

  // Runs `step` at `time`, unless DiscardVisits or End is called first. `step` must keep the stream
  // alive, by holding its owner.
  template <typename Step>
  void At(absl::Time time, Step step) {
    cluster_.events().At(time, [this, epoch = epoch_, step = std::move(step)] {
      if (epoch_ == epoch) step();
    });
  }

  // Queues the strand of one member of `visit` at its disk, on which its block begins at
  // `block_offset`. `done` is called once it has been served, unless it is withdrawn. It must hold
  // a pointer that keeps the stream alive until then.
  void Send(const PlannedVisit& visit, uint32_t member, uint64_t block_offset, Events::Action done);
  // Withdraws a strand that Send queued, unless it has been served.
  void Withdraw(const PlannedVisit& visit, uint32_t member);
  // Drops the plan, withdraws every strand, and cancels the steps given to At.
  void DiscardVisits();

  // Replaces the visits by a plan for `demand` that starts as soon as it can. The first
  // `held_bytes` have been asked for already.
  void Replan(const std::vector<DemandSpan>& demand, uint64_t held_bytes = 0);

  // Tallies a visit that is complete now, and a miss if the network then brings word of that later
  // than `promised_by`.
  void TallyCompletion(absl::Time promised_by);

  // Gives up the seat, and calls the OnEnd.
  void End();

 private:
  void Load(const Plan& plan);
  void WithdrawAtDisk(const OpenStrands::Entry& strand);

  Cluster& cluster_;
  const JobId id_;
  ClientJob job_;  // Its demand is set only while it is being planned, to save memory.
  const uint64_t memory_bytes_;
  OnEnd on_end_;  // Null once it has ended.
  VisitPlan visits_;
  OpenStrands open_;
  uint64_t epoch_ = 0;  // Rises to cancel the steps given to At.
};

}  // namespace ropewalk::sim
