#pragma once

#include "common/rpc/router.h"
#include "storage_agent/service/agent_authorizer.h"
#include "storage_agent/service/disk_set.h"

namespace ropewalk {

// Adds the StorageAgent service to `router`. Each call is checked by `authorizer`, and then runs on
// the thread of the disk that it names. `disks` and `authorizer` must outlive the calls.
void AddAgentRoutes(rpc::Router& router, const DiskSet& disks, AgentAuthorizer& authorizer);

}  // namespace ropewalk
