#pragma once

#include <cstdint>
#include <vector>

#include "common/object_layout.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

// Returns a plan for `request`, for a seated job to use while no mediator answers. The plan has
// deadlines, but its slots are not reserved: the seat's share of the disks is what keeps it on
// time. `parts` are the job's objects, and `buffer_bytes` is the buffer that it has had so far. The
// strands are all in one rope, whatever their disks. It is a pure function.
v1::TransferPlan ImprovisePlan(const wire::ReplanRequest& request,
                               const std::vector<ObjectLayout>& parts, RequestClass request_class,
                               uint64_t buffer_bytes);

}  // namespace ropewalk
