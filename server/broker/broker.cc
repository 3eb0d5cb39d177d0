#include "server/broker/broker.h"

#include <utility>

#include "client/transfer/repairer.h"
#include "common/rpc/public_methods.h"
#include "common/values.h"
#include "server/broker/services.h"

namespace ropewalk {
namespace {

constexpr uint64_t kIndexCachePartOfMemory = 16;

TransferEvents CountedIn(Metrics& metrics) {
  return {[&misses = metrics.deadline_misses.Add({{"where", "delivery"}})] { misses.Increment(); },
          [&replans = metrics.replans.Add({})] { replans.Increment(); },
          [&made = metrics.reconstructions.Add({})] { made.Increment(); }};
}

// Passes a call to the mediator, whose answer is the public one.
template <typename Request, typename Response>
void Forward(rpc::Router& router, rpc::Method<Request, Response> from, rpc::Channel& mediator,
             rpc::Method<Request, Response> to) {
  router.AddUnary(from.path, [&mediator, to](absl::Cord request, rpc::Reply reply) {
    mediator.Call(to.path, std::move(request), rpc::kControlTimeout, std::move(reply));
  });
}

Task<absl::StatusOr<v1::StatusResponse>> ServeStatus(Broker& broker, v1::StatusRequest request) {
  auto status = co_await broker.agent().Ask(rpc::mediator::kStatus, request);
  if (status.ok()) status->set_mediator(broker.options().mediator_address);
  co_return status;
}

}  // namespace

Broker::Broker(Loop& loop, rpc::Channel& mediator, rpc::Directory& agents, BrokerOptions options,
               Metrics& metrics)
    : mediator_(mediator),
      options_(std::move(options)),
      agent_(loop, mediator, agents, options_.limits, CountedIn(metrics)),
      indexes_(agent_, options_.limits.memory_bytes / kIndexCachePartOfMemory) {
  Spawn(loop, RunRepairs(agent_));
}

void Broker::AddRoutes(rpc::Router& router) {
  AddTitlesService(router, *this);
  AddPlaybackService(router, *this);
  AddUnaryRoute(router, *this, rpc::operations::kStatus, ServeStatus);
  Forward(router, rpc::titles::kList, mediator_, rpc::mediator::kList);
  Forward(router, rpc::titles::kRename, mediator_, rpc::mediator::kRename);
  Forward(router, rpc::titles::kRemove, mediator_, rpc::mediator::kRemove);
  Forward(router, rpc::operations::kListJobs, mediator_, rpc::mediator::kListJobs);
  Forward(router, rpc::operations::kCancelJob, mediator_, rpc::mediator::kCancelJob);
  Forward(router, rpc::operations::kChangeDisk, mediator_, rpc::mediator::kChangeDisk);
}

Task<absl::StatusOr<wire::FoundTitle>> Broker::Find(std::string name) {
  CO_RETURN_IF_ERROR(CheckTitleName(name));
  v1::DescribeRequest request;
  request.set_name(std::move(name));
  co_return co_await agent_.Ask(rpc::mediator::kFind, request);
}

}  // namespace ropewalk
