// RPCs made from a task, which suspend the task and not its loop.
#pragma once

#include "common/async/task.h"
#include "common/rpc/channel.h"
#include "common/rpc/internal_methods.h"

namespace ropewalk {

// Makes one call on `channel` from a task on `loop`, and returns its answer.
template <typename Request, typename Response>
Task<absl::StatusOr<Response>> Call(Loop& loop, rpc::Channel& channel,
                                    rpc::Method<Request, Response> method, const Request& request,
                                    absl::Duration timeout = rpc::kControlTimeout) {
  Pending<absl::StatusOr<absl::Cord>> reply(loop);
  channel.Call(method.path, rpc::Encode(request), timeout, reply.callback());
  co_return rpc::DecodeReply<Response>(co_await reply.Get());
}

// Calls the mediator from the tasks of one loop. It is cheap to copy.
class MediatorClient {
 public:
  // Both outlive it and its copies.
  MediatorClient(Loop& loop, rpc::Channel& mediator) : loop_(loop), mediator_(mediator) {}

  // Makes the call once. `request` must last until the answer comes.
  template <typename Request, typename Response>
  Task<absl::StatusOr<Response>> Ask(rpc::Method<Request, Response> method, const Request& request,
                                     absl::Duration timeout = rpc::kControlTimeout) const {
    return Call(loop_, mediator_, method, request, timeout);
  }

  // Like Ask, but repeats the call while no mediator answers, for as long as it may take another
  // to be elected. It is only for calls that are safe to make twice.
  template <typename Request, typename Response>
  Task<absl::StatusOr<Response>> AskThroughOutage(rpc::Method<Request, Response> method,
                                                  const Request& request) const {
    const absl::Time give_up = loop_.Now() + kLongestOutage;
    for (;;) {
      absl::StatusOr<Response> response = co_await Ask(method, request);
      if (!rpc::IsOutage(response.status()) || loop_.Now() > give_up) co_return response;
      co_await Sleep(kRetryPeriod);
    }
  }

  // For calls whose answer no task waits for.
  rpc::Channel& channel() const { return mediator_; }

  // How long to wait before asking again a mediator that did not answer.
  static constexpr absl::Duration kRetryPeriod = absl::Milliseconds(50);

 private:
  static constexpr absl::Duration kLongestOutage = absl::Seconds(20);

  Loop& loop_;
  rpc::Channel& mediator_;
};

}  // namespace ropewalk
