#pragma once

#include "client/transfer/distribution_agent.h"

namespace ropewalk {

// Does the mediator's repair tasks, one at a time and in spare time, for as long as the agent's
// loop runs. A task makes one column whole on one disk: each stripe that the disk has no sound
// block of is read like any other, and its member is made again. That is rebuilding, mending,
// draining and rebalancing alike.
Task<> RunRepairs(DistributionAgent& agent);

}  // namespace ropewalk
