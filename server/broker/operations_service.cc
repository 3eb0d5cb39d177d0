// ropewalk.v1.Operations.
#include "absl/strings/str_join.h"
#include "common/rpc/public_methods.h"
#include "server/broker/services.h"

namespace ropewalk {
namespace {

Task<absl::StatusOr<v1::StatusResponse>> ServeStatus(Broker& broker, rpc::Caller /*caller*/,
                                                     v1::StatusRequest request) {
  auto status = co_await broker.agent().mediator().Ask(rpc::mediator::kStatus, request);
  if (status.ok()) status->set_mediator(absl::StrJoin(broker.options().mediators(), ","));
  co_return status;
}

Task<absl::StatusOr<v1::CancelJobResponse>> ServeCancel(Broker& broker, rpc::Caller caller,
                                                        v1::CancelJobRequest request) {
  wire::CancelRequest cancel;
  cancel.set_id(request.id());
  if (caller.standing < rpc::Standing::kOperator) cancel.set_token_id(caller.token_id);
  co_return co_await broker.agent().mediator().Ask(rpc::mediator::kCancelJob, cancel);
}

}  // namespace

void AddOperationsService(rpc::Router& router, Broker& broker) {
  AddUnaryRoute(router, broker, rpc::operations::kStatus, ServeStatus);
  AddUnaryRoute(router, broker, rpc::operations::kCancelJob, ServeCancel);
  Forward(router, broker, rpc::operations::kLoad, rpc::mediator::kLoad);
  Forward(router, broker, rpc::operations::kListJobs, rpc::mediator::kListJobs);
  Forward(router, broker, rpc::operations::kChangeDisk, rpc::mediator::kChangeDisk);
}

}  // namespace ropewalk
