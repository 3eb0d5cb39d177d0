#pragma once

#include <optional>
#include <vector>

#include "client/policy/demand_span.h"
#include "client/policy/open_strands.h"
#include "client/policy/visit_plan.h"
#include "client/transfer/distribution_agent.h"
#include "client/transfer/job_columns.h"
#include "client/transfer/job_seat.h"

namespace ropewalk {

// Holds a job's plan, and gets new ones from the mediator. Used on the distribution agent's loop,
// with at most one of Replan and Follow under way.
class JobPlan {
 public:
  // Begins with `first`, whose seconds count from now. The other references outlive it.
  JobPlan(DistributionAgent& agent, JobSeat& seat, JobColumns& columns, const OpenStrands& open,
          const v1::TransferPlan& first);

  // The visits that have not begun.
  VisitPlan& visits() { return visits_; }

  // Drops the visits, and the result of a Replan that is under way.
  void Discard();

  // Replaces the visits by a plan for `demand`, of which the first `held_bytes` have been asked for
  // already. The plan keeps `start` if that is given and can be kept. If no mediator answers, the
  // plan is improvised; if one refuses, the job ends. Returns false, with the visits not replaced,
  // if the job ended or Discard was called meanwhile. `demand` must last until it returns.
  Task<bool> Replan(const std::vector<DemandSpan>& demand, uint64_t held_bytes = 0,
                    std::optional<absl::Time> start = std::nullopt);

  // Takes up the objects' new layouts and the slots that go with them, if the mediator finds room
  // on the new disks. No strand may be on its way.
  Task<> Follow();

 private:
  void Load(const v1::TransferPlan& plan);

  DistributionAgent& agent_;
  JobSeat& seat_;
  JobColumns& columns_;
  const OpenStrands& open_;
  VisitPlan visits_;
  uint64_t discards_ = 0;
};

}  // namespace ropewalk
