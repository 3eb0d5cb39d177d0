// What the broker's sessions share. They all run on one loop, whether they came by gRPC or HTTP.
// The loop must be stopped before the broker is destroyed.
#pragma once

#include <string>
#include <vector>

#include "client/transfer/distribution_agent.h"
#include "common/async/workers.h"
#include "common/observe/metrics.h"
#include "common/rpc/router.h"
#include "server/broker/index_cache.h"

namespace ropewalk {

struct BrokerOptions {
  ConsumerLimits limits;
  std::vector<std::string> indexer_command;  // For BuildIndex.
  std::string mediator_address;              // For native clients; empty if it is this process.
};

class Broker {
 public:
  // The references outlive it.
  Broker(Loop& loop, rpc::Channel& mediator, rpc::Directory& agents, BrokerOptions options,
         Metrics& metrics);

  // The RPCs of ropewalk.v1.
  void AddRoutes(rpc::Router& router);

  Task<absl::StatusOr<wire::FoundTitle>> Find(std::string name);

  Loop& loop() { return agent_.loop(); }
  DistributionAgent& agent() { return agent_; }
  IndexCache& indexes() { return indexes_; }
  Workers& indexers() { return indexers_; }
  const BrokerOptions& options() const { return options_; }

 private:
  rpc::Channel& mediator_;
  const BrokerOptions options_;
  DistributionAgent agent_;
  IndexCache indexes_;
  Workers indexers_{2};  // Each waits on one child process.
};

}  // namespace ropewalk
