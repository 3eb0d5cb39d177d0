// What the broker's sessions share. They all run on one loop, whether they came by gRPC or HTTP.
// The loop must be stopped before the broker is destroyed.
#pragma once

#include <string>
#include <vector>

#include "client/transfer/distribution_agent.h"
#include "common/access/keyring.h"
#include "common/async/workers.h"
#include "common/observe/metrics.h"
#include "common/rpc/router.h"
#include "server/broker/index_cache.h"
#include "server/broker/recording/live_titles.h"

namespace ropewalk {

struct BrokerOptions {
  ConsumerLimits limits;
  std::vector<std::string> child_command;               // For ChildProcess.
  std::function<std::vector<std::string>()> mediators;  // None if this process is the only one.
  const Keyring* keyring = nullptr;                     // Null if no credentials are asked for.
  std::string http_origin;                              // As others reach it: "https://HOST:PORT".
};

class Broker {
 public:
  // The references outlive it.
  Broker(Loop& loop, rpc::Channel& mediator, rpc::Directory& agents, BrokerOptions options,
         Metrics& metrics);

  // The RPCs of ropewalk.v1.
  void AddRoutes(rpc::Router& router);

  // Once it is known where others reach it.
  void Begin(std::string address);
  const std::string& address() const { return address_; }

  // It waits a little for a recording that is being sealed, or put in order.
  Task<absl::StatusOr<wire::FoundTitle>> Find(std::string name);

  Task<absl::StatusOr<v1::RemoveResponse>> Remove(v1::RemoveRequest request);

  // Runs `work`, which owns all that it uses, on another thread.
  template <typename Result>
  Task<Result> OffLoop(const std::function<Result()>& work) {
    return RunOn(helpers_, work);
  }
  // The same for work that a viewer is waiting for.
  template <typename Result>
  Task<Result> PromptlyOffLoop(const std::function<Result()>& work) {
    return RunOn(planners_, work);
  }
  // Waits for one of the few turns to re-encode. It lasts as long as what is returned.
  Task<std::shared_ptr<void>> TakeRecodingTurn();

  absl::Status CheckTakesJobs() const;

  rpc::Channel& mediator() { return mediator_; }
  Loop& loop() { return agent_.loop(); }
  DistributionAgent& agent() { return agent_; }
  IndexCache& indexes() { return indexes_; }
  LiveTitles& live_titles() { return live_titles_; }
  Workers& indexers() { return indexers_; }
  const BrokerOptions& options() const { return options_; }

 private:
  template <typename Result>
  Task<Result> RunOn(Workers& workers, const std::function<Result()>& work) {
    Pending<Result> result(loop());
    workers.Post([work, done = result.callback()] { done(work()); });
    co_return co_await result.Get();
  }

  rpc::Channel& mediator_;
  const BrokerOptions options_;
  DistributionAgent agent_;
  IndexCache indexes_;
  LiveTitles live_titles_{agent_};
  std::string address_;
  int recoding_ = 0;
  Signal recoding_turn_free_;
  Workers helpers_{1};
  Workers planners_{2};
  Workers indexers_{2};  // Each waits on one child process.
};

}  // namespace ropewalk
