#pragma once
// A plan for a seated job while no mediator answers. It has windows but no reserved slots: the
// seat's share of the disks is what keeps it on time. Pure.

#include "common/object_layout.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

// `buffer_bytes` is what the job has had so far. The strands are all in one rope.
v1::TransferPlan ImprovisePlan(const wire::ReplanRequest& request,
                               const std::vector<ObjectLayout>& parts, RequestClass request_class,
                               uint64_t buffer_bytes);

}  // namespace ropewalk
