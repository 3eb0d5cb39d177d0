#include "server/broker/broker.h"

#include <utility>

#include "client/transfer/repairer.h"
#include "common/rpc/public_methods.h"
#include "common/values.h"
#include "server/broker/services.h"

namespace ropewalk {
namespace {

constexpr uint64_t kIndexCachePartOfMemory = 16;
constexpr absl::Duration kSettlingPatience = absl::Seconds(10);
constexpr int kMostRecoding = 2;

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
  AddRecordingService(router, *this);
  AddEditingService(router, *this);
  Forward(router, rpc::recording::kBook, mediator_, rpc::mediator::kBook);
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
  const absl::Time until = Loop::Now() + kSettlingPatience;
  for (Signal never;; co_await never.Wait(Loop::Now() + absl::Milliseconds(50))) {
    ASSIGN_OR_CO_RETURN(wire::FoundTitle found, co_await agent_.Ask(rpc::mediator::kFind, request));
    const bool settled = !found.record().has_recording() ||
                         found.record().recording().stage() == wire::RecordingRecord::DONE;
    if (settled || (found.title().growing() && found.title().job_id() != 0) || Loop::Now() > until)
      co_return found;
  }
}

void Broker::Begin(std::string address) {
  address_ = std::move(address);
  Spawn(loop(), RunDuties(*this));
}

Task<std::shared_ptr<void>> Broker::TakeRecodingTurn() {
  while (recoding_ == kMostRecoding) co_await recoding_turn_free_.Wait();
  ++recoding_;
  co_return std::shared_ptr<void>(this, [](Broker* broker) {
    --broker->recoding_;
    broker->recoding_turn_free_.Notify();
  });
}

}  // namespace ropewalk
