// ropewalk.v1.Operations.
#include <functional>
#include <utility>

#include "absl/strings/str_join.h"
#include "common/rpc/public_methods.h"
#include "server/grpc/services.h"

namespace ropewalk {
namespace {

Task<absl::StatusOr<v1::StatusResponse>> ServeStatus(MediatorClient mediator,
                                                     const MediatorAddresses& mediators,
                                                     rpc::Caller /*caller*/,
                                                     v1::StatusRequest request) {
  auto status = co_await mediator.Ask(rpc::mediator::kStatus, request);
  if (status.ok()) status->set_mediator(absl::StrJoin(mediators(), ","));
  co_return status;
}

Task<absl::StatusOr<v1::CancelJobResponse>> ServeCancel(MediatorClient mediator, rpc::Caller caller,
                                                        v1::CancelJobRequest request) {
  wire::CancelRequest cancel;
  cancel.set_id(request.id());
  if (caller.access_level < rpc::AccessLevel::kOperator) cancel.set_token_id(caller.token_id);
  co_return co_await mediator.Ask(rpc::mediator::kCancelJob, cancel);
}

}  // namespace

void AddOperationsService(ServiceRouter& router, MediatorClient mediator,
                          MediatorAddresses mediators) {
  router.AddUnary(rpc::operations::kStatus,
                  std::bind_front(ServeStatus, mediator, std::move(mediators)));
  router.AddUnary(rpc::operations::kCancelJob, std::bind_front(ServeCancel, mediator));
  router.Forward(rpc::operations::kLoad, rpc::mediator::kLoad);
  router.Forward(rpc::operations::kListJobs, rpc::mediator::kListJobs);
  router.Forward(rpc::operations::kChangeDisk, rpc::mediator::kChangeDisk);
}

}  // namespace ropewalk
