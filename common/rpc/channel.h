// Calling a role, whether it is in this process or across the network.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/synchronization/notification.h"
#include "absl/time/time.h"
#include "common/check.h"
#include "common/rpc/frame.h"

namespace ropewalk::rpc {

// An RPC of proto/, by its gRPC path and message types.
template <typename RequestType, typename ResponseType>
struct Method {
  using Request = RequestType;
  using Response = ResponseType;
  const char* path;
};

// Called exactly once, on any thread. It must not block.
using Reply = std::function<void(absl::StatusOr<absl::Cord>)>;

inline constexpr absl::Duration kControlTimeout = absl::Seconds(20);

// Thread-safe.
class Channel {
 public:
  virtual ~Channel() = default;
  virtual void Call(const char* path, absl::Cord request, absl::Duration timeout, Reply reply) = 0;
};

template <typename Response>
absl::StatusOr<Response> DecodeReply(const absl::StatusOr<absl::Cord>& frame) {
  RETURN_IF_ERROR(frame.status());
  Response response;
  RETURN_IF_ERROR(Decode(*frame, response));
  return response;
}

// For threads that may block.
template <typename Request, typename Response>
absl::StatusOr<Response> CallAndWait(Channel& channel, Method<Request, Response> method,
                                     const Request& request,
                                     absl::Duration timeout = kControlTimeout) {
  absl::StatusOr<absl::Cord> frame;
  absl::Notification done;
  channel.Call(method.path, Encode(request), timeout, [&](absl::StatusOr<absl::Cord> reply) {
    frame = std::move(reply);
    done.Notify();
  });
  done.WaitForNotification();
  return DecodeReply<Response>(frame);
}

}  // namespace ropewalk::rpc
