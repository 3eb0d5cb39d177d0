// The broker's gRPC services, and how a call reaches a task on its loop.
#pragma once

#include <memory>
#include <utility>

#include "common/rpc/public_methods.h"
#include "server/broker/broker.h"
#include "server/broker/served_call.h"

namespace ropewalk {

void AddTitlesService(rpc::Router& router, Broker& broker);
void AddPlaybackService(rpc::Router& router, Broker& broker);
void AddRecordingService(rpc::Router& router, Broker& broker);
void AddEditingService(rpc::Router& router, Broker& broker);
void AddOperationsService(rpc::Router& router, Broker& broker);
void AddAccessService(rpc::Router& router, Broker& broker);

// Carries out bookings, and indexes interrupted recordings, for as long as the loop runs.
Task<> RunDuties(Broker& broker);

using SharedCall = std::shared_ptr<ServedCall>;
// Its result ends the call.
using CallTask = std::function<Task<absl::Status>(Broker&, SharedCall)>;

inline Task<> RunCall(Broker& broker, SharedCall call, CallTask serve) {
  const absl::Status status = co_await serve(broker, call);
  call->Finish(status);
}

inline void AddStreamRoute(rpc::Router& router, Broker& broker, const char* path, CallTask serve) {
  router.AddStream(
      path, [&broker, &loop = broker.loop(), serve](std::shared_ptr<rpc::ServerStream> stream) {
        loop.mailbox().Post(
            [&broker, serve, call = std::make_shared<ServedCall>(loop, std::move(stream))] {
              Spawn(broker.loop(), RunCall(broker, call, serve));
            });
      });
}

// For a call that opens a job, which a broker that is draining leaves to the others.
inline void AddJobRoute(rpc::Router& router, Broker& broker, const char* path, CallTask serve) {
  AddStreamRoute(router, broker, path, [serve](Broker& serving, SharedCall call) {
    if (!serving.agent().draining()) return serve(serving, std::move(call));
    return [](Broker& draining) -> Task<absl::Status> {
      co_return draining.CheckTakesJobs();
    }(serving);
  });
}

// Passes a call to the mediator, whose answer is the public one.
template <typename Request, typename Response>
void Forward(rpc::Router& router, Broker& broker, rpc::Method<Request, Response> from,
             rpc::Method<Request, Response> to) {
  router.AddUnary(
      from.path, [&mediator = broker.mediator(), to](const rpc::Caller& /*caller*/,
                                                     absl::Cord request, rpc::Reply reply) {
        mediator.Call(to.path, std::move(request), rpc::kControlTimeout, std::move(reply));
      });
}

template <typename Request, typename Response>
using UnaryTask = Task<absl::StatusOr<Response>> (*)(Broker&, rpc::Caller, Request);

template <typename Request, typename Response>
Task<absl::Status> AnswerOnce(Broker& broker, SharedCall call,
                              UnaryTask<Request, Response> answer) {
  Request request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  ASSIGN_OR_CO_RETURN(const Response response,
                      co_await answer(broker, call->caller(), std::move(request)));
  co_return co_await call->Write(response);
}

template <typename Request, typename Response>
void AddUnaryRoute(rpc::Router& router, Broker& broker, rpc::Method<Request, Response> method,
                   UnaryTask<Request, Response> answer) {
  AddStreamRoute(router, broker, method.path, [answer](Broker& serving, SharedCall call) {
    return AnswerOnce(serving, std::move(call), answer);
  });
}

}  // namespace ropewalk
