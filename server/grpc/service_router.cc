#include "server/grpc/service_router.h"

#include <memory>

namespace ropewalk {
namespace {

Task<> RunCall(SharedCall call, ServiceRouter::CallTask serve) {
  const absl::Status status = co_await serve(call);
  call->Finish(status);
}

Task<absl::Status> ServeIfTakingJobs(const CheckTakesJobs& check_takes_jobs,
                                     const ServiceRouter::CallTask& serve, SharedCall call) {
  CO_RETURN_IF_ERROR(check_takes_jobs());
  co_return co_await serve(std::move(call));
}

}  // namespace

void ServiceRouter::AddStream(const char* path, CallTask serve) {
  router_.AddStream(
      path, [&loop = loop_, serve = std::move(serve)](std::shared_ptr<rpc::ServerStream> stream) {
        loop.mailbox().Post(
            [&loop, serve, call = std::make_shared<ServedCall>(loop, std::move(stream))] {
              Spawn(loop, RunCall(call, serve));
            });
      });
}

void ServiceRouter::AddJob(const char* path, CallTask serve) {
  AddStream(path, std::bind_front(ServeIfTakingJobs, check_takes_jobs_, std::move(serve)));
}

void ServiceRouter::ForwardPath(const char* from, const char* to) {
  router_.AddUnary(from, [&mediator = mediator_, to](const rpc::Caller& /*caller*/,
                                                     absl::Cord request, rpc::Reply reply) {
    mediator.Call(to, std::move(request), rpc::kControlTimeout, std::move(reply));
  });
}

}  // namespace ropewalk
