#pragma once

#include "common/rpc/router.h"
#include "storage_agent/service/agent_authorizer.h"
#include "storage_agent/service/disk_set.h"

namespace ropewalk {

// The StorageAgent service: each call is carried to its disk's thread. The references outlive the
// calls.
void AddAgentRoutes(rpc::Router& router, const DiskSet& disks, AgentAuthorizer& authorizer);

}  // namespace ropewalk
