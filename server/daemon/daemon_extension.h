#pragma once

#include <string>
#include <vector>

#include "server/http/request.h"
#include "storage_agent/service/running_disk.h"

namespace ropewalk {

class DistributionAgent;
class StreamOpener;
class TitleFinder;

// The parts of a running broker with which an extension can make jobs of its own. They are used on
// the agent's loop.
struct BrokerAccess {
  DistributionAgent& agent;
  TitleFinder& titles;
  StreamOpener& streams;
  std::string grpc_address;
  std::string http_origin;
};

// What `ropewalkd demo` adds to a daemon that has every role. Its methods are called on the
// daemon's main thread, except for Serve.
class DaemonExtension {
 public:
  virtual ~DaemonExtension() = default;

  // Called with the disks that the daemon is about to open.
  virtual void PrepareDisks(std::vector<DiskOptions>& disks) = 0;
  // Called when the daemon is first ready, and must not block. The broker's parts last until Stop.
  virtual void Begin(const BrokerAccess& broker) = 0;
  // Answers the route /demo, on the broker's loop.
  virtual Task<absl::Status> Serve(http::Request& request) = 0;
  // Called many times a second. An error stops the daemon.
  virtual absl::Status Fault() = 0;
  // Called before the daemon takes anything down.
  virtual void Stop() = 0;
};

}  // namespace ropewalk
