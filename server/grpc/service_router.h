#pragma once

#include <functional>
#include <utility>

#include "server/broker/takes_jobs.h"
#include "server/grpc/served_call.h"

namespace ropewalk {

// Adds RPCs to a router, and has each call served by a task on the broker's loop.
class ServiceRouter {
 public:
  // Serves one call. Its result ends the call.
  using CallTask = std::function<Task<absl::Status>(SharedCall)>;

  // The references outlive the router's use.
  ServiceRouter(rpc::Router& router, Loop& loop, rpc::Channel& mediator,
                CheckTakesJobs check_takes_jobs)
      : router_(router),
        loop_(loop),
        mediator_(mediator),
        check_takes_jobs_(std::move(check_takes_jobs)) {}

  // Adds an RPC that reads and writes its own messages.
  void AddStream(const char* path, CallTask serve);

  // Like AddStream, for an RPC that opens a job. A broker that is draining refuses it.
  void AddJob(const char* path, CallTask serve);

  // Adds an RPC with one request and one response. `answer(caller, request)` returns a task that
  // gives the response.
  template <typename Request, typename Response, typename Answer>
  void AddUnary(rpc::Method<Request, Response> method, Answer answer) {
    AddStream(method.path,
              std::bind_front(AnswerOnce<Request, Response, Answer>, std::move(answer)));
  }

  // Adds an RPC that the mediator's method `to` answers as it is.
  template <typename Request, typename Response>
  void Forward(rpc::Method<Request, Response> from, rpc::Method<Request, Response> to) {
    ForwardPath(from.path, to.path);
  }

 private:
  template <typename Request, typename Response, typename Answer>
  static Task<absl::Status> AnswerOnce(const Answer& answer, SharedCall call) {
    Request request;
    CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
    ASSIGN_OR_CO_RETURN(const Response response,
                        co_await answer(call->caller(), std::move(request)));
    co_return co_await call->Write(response);
  }

  void ForwardPath(const char* from, const char* to);

  rpc::Router& router_;
  Loop& loop_;
  rpc::Channel& mediator_;
  const CheckTakesJobs check_takes_jobs_;
};

}  // namespace ropewalk
