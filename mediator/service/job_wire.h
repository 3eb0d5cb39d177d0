// Client-jobs and plans, between the planner's types and the messages that carry them.
#pragma once

#include <string>
#include <vector>

#include "common/rpc/wire.h"
#include "mediator/admission/admission.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

// Each checks all that the planner relies on. The job comes without its layout and its demand.
absl::StatusOr<ClientJob> JobFromWire(const wire::ClientJob& message, bool write);
absl::StatusOr<Demand> DemandFromWire(const wire::Demand& message, const ClientJob& job);
Consumer ConsumerFromWire(const wire::Consumer& message);

// Sorts the strands into ropes and braids. `agents` has the address of each column.
v1::TransferPlan PlanToWire(const Plan& plan, uint64_t first_sequence,
                            const std::vector<DiskId>& columns,
                            const std::vector<std::string>& agents);
v1::Refusal RefusalToWire(const Refusal& refusal);

}  // namespace ropewalk
