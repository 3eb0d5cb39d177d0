#include "client/transfer/job_plan.h"

#include <algorithm>

#include "client/transfer/improvising.h"

namespace ropewalk {
namespace {

// No strand is sent meanwhile, so this is well within a strand's window.
constexpr absl::Duration kPlanningTimeout = absl::Seconds(2);

}  // namespace

JobPlan::JobPlan(DistributionAgent& agent, JobSeat& seat, JobColumns& columns,
                 const OpenStrands& open, const v1::TransferPlan& first)
    : agent_(agent), seat_(seat), columns_(columns), open_(open) {
  Load(first);
}

void JobPlan::Discard() {
  ++discards_;
  visits_.Clear();
}

Task<bool> JobPlan::Replan(const std::vector<DemandSpan>& demand, uint64_t held_bytes,
                           std::optional<absl::Time> start) {
  wire::ReplanRequest request;
  request.set_job_id(Raw(seat_.id()));
  request.mutable_demand()->set_held_bytes(held_bytes);
  for (const DemandSpan& span : demand) {
    wire::Span& added = *request.mutable_demand()->add_spans();
    added.set_offset(span.offset);
    added.set_length(span.length);
    added.set_from_seconds(span.from_seconds);
    added.set_to_seconds(span.to_seconds);
  }
  request.set_first_sequence(visits_.next_sequence());
  request.set_keep_from_sequence(open_.FirstSequenceToKeep(visits_));
  const auto count_start_from_now = [&] {
    if (start)
      request.set_start_seconds(std::max(0.0, absl::ToDoubleSeconds(*start - agent_.loop().Now())));
  };
  count_start_from_now();
  if (seat_.has_deadlines() && !start) agent_.events().replanned();

  const uint64_t discards_before = discards_;
  absl::StatusOr<v1::TransferPlan> plan = absl::UnavailableError("the mediator does not answer");
  if (agent_.mediator_answers())
    plan = co_await agent_.mediator().Ask(rpc::mediator::kReplan, request, kPlanningTimeout);
  // ABORTED may come from a new mediator that does not know the job yet. If the lease has really
  // run out, the next renewal says so.
  if (rpc::IsOutage(plan.status()) || absl::IsAborted(plan.status())) {
    seat_.plan_standing().Improvise();
    count_start_from_now();
    plan = ImprovisePlan(request, columns_.parts(), seat_.request_class(), visits_.buffer_bytes());
  } else {
    seat_.plan_standing().Settle();
  }
  if (!plan.ok()) seat_.End(plan.status());
  if (!seat_.status().ok() || discards_ != discards_before) co_return false;
  Load(*plan);
  co_return true;
}

Task<> JobPlan::Follow() {
  LayoutStanding& standing = seat_.layout_standing();
  standing.BeginFollow();
  wire::FollowRequest request;
  request.set_job_id(Raw(seat_.id()));
  request.set_first_sequence(visits_.next_sequence());
  const auto followed =
      co_await agent_.mediator().Ask(rpc::mediator::kFollow, request, kPlanningTimeout);
  const absl::Time now = agent_.loop().Now();
  if (rpc::IsOutage(followed.status())) co_return standing.FollowUnanswered(now);
  if (!followed.ok() || !columns_.Replace(*followed)) co_return standing.FollowRefused(now);
  seat_.SetCharter(followed->charter());
  for (const v1::Strand& moved : followed->strands()) {
    visits_.MoveSlot(moved.sequence(), now + absl::Seconds(moved.slot_start_seconds()),
                     now + absl::Seconds(moved.slot_end_seconds()));
  }
}

void JobPlan::Load(const v1::TransferPlan& plan) {
  std::vector<const v1::Strand*> strands;
  for (const v1::Braid& braid : plan.braids()) {
    for (const v1::Rope& rope : braid.ropes()) {
      strands.insert(strands.end(), rope.strands().pointer_begin(), rope.strands().pointer_end());
    }
  }
  std::ranges::sort(strands, {}, &v1::Strand::sequence);
  const absl::Time now = agent_.loop().Now();
  visits_.Reset(now + absl::Seconds(plan.start_seconds()), plan.buffer_bytes());
  for (const v1::Strand* strand : strands) {
    PlannedStrand planned{strand->sequence()};
    if (seat_.has_deadlines()) {
      planned.slot_start = now + absl::Seconds(strand->slot_start_seconds());
      planned.slot_end = now + absl::Seconds(strand->slot_end_seconds());
      planned.deadline = now + absl::Seconds(strand->deadline_seconds());
    }
    visits_.AddStrand({strand->part(), strand->offset(), strand->length(),
                       now + absl::Seconds(strand->earliest_seconds()), strand->joined()},
                      planned, columns_.parts().at(strand->part()).redundancy.members());
  }
}

}  // namespace ropewalk
