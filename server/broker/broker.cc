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
  AddOperationsService(router, *this);
  AddAccessService(router, *this);
}

absl::Status Broker::CheckTakesJobs() const {
  return agent_.draining() ? rpc::NotServed("this broker is draining; use another")
                           : absl::OkStatus();
}

Task<absl::StatusOr<wire::FoundTitle>> Broker::Find(std::string name) {
  CO_RETURN_IF_ERROR(CheckTitleName(name));
  v1::DescribeRequest request;
  request.set_name(std::move(name));
  const absl::Time until = SteadyClock().Now() + kSettlingPatience;
  for (Signal never;; co_await never.Wait(SteadyClock().Now() + absl::Milliseconds(50))) {
    ASSIGN_OR_CO_RETURN(wire::FoundTitle found,
                        co_await agent_.mediator().Ask(rpc::mediator::kFind, request));
    const bool settled = !found.record().has_recording() ||
                         found.record().recording().stage() == wire::RecordingRecord::DONE;
    if (settled || (found.title().growing() && found.title().job_id() != 0) ||
        SteadyClock().Now() > until)
      co_return found;
  }
}

void Broker::Begin(std::string address) {
  address_ = std::move(address);
  agent_.SetAddress(address_);
  Spawn(loop(), RunDuties(*this));
}

Task<absl::StatusOr<v1::RemoveResponse>> Broker::Remove(v1::RemoveRequest request) {
  auto removed = co_await agent_.mediator().Ask(rpc::mediator::kRemove, request);
  if (removed.ok()) indexes_.Forget(request.name());
  co_return removed;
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
