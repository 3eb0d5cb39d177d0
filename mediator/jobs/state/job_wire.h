// Client-jobs and plans, between the planner's types and the messages that carry them.
#pragma once

#include <string>
#include <vector>

#include "common/rpc/wire.h"
#include "mediator/admission/admission.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

// Returns the job's terms, without its layout and its demand. Fails with INVALID_ARGUMENT unless
// the class suits `write` and the rate.
absl::StatusOr<ClientJob> JobFromWire(const wire::ClientJob& message, bool write);
// Returns the demand, having checked all that the planner relies on: that its spans lie within the
// job's objects, that their times never fall, and that it needs a bounded number of strands.
absl::StatusOr<Demand> DemandFromWire(const wire::Demand& message, const ClientJob& job);
ProcessorClaim ProcessorClaimFromWire(const wire::ProcessorClaim& message);
Consumer ConsumerFromWire(const wire::Consumer& message);

// Returns the plan with its strands numbered from `first_sequence`, and sorted into a rope for each
// disk and a braid for each agent. `agents` has the address of each column.
v1::TransferPlan PlanToWire(const Plan& plan, uint64_t first_sequence,
                            const std::vector<DiskId>& columns,
                            const std::vector<std::string>& agents);
// Returns the resource and the earliest start. The reason travels as the error's message.
v1::Refusal RefusalToWire(const Refusal& refusal);

}  // namespace ropewalk
