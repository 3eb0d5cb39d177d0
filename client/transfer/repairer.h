#pragma once

#include "client/transfer/distribution_agent.h"

namespace ropewalk {

// Does the mediator's repair tasks, one at a time and in spare time, until `agent` is drained.
// Spawn it on the agent's loop. A task makes one column whole on one disk: each stripe of which the
// disk has no sound block is read like any other, and that block is made again. Rebuilding,
// mending, draining a disk and rebalancing are all such tasks.
Task<> RunRepairs(DistributionAgent& agent);

}  // namespace ropewalk
