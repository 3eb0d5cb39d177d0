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
#include "common/errors.h"
#include "common/rpc/frame.h"

namespace ropewalk::rpc {

// An RPC of proto/, by its gRPC path and message types.
template <typename RequestType, typename ResponseType>
struct Method {
  using Request = RequestType;
  using Response = ResponseType;
  const char* path;
};

// Receives a call's encoded response, or its error. It is called exactly once, on any thread, and
// must not block.
using Reply = std::function<void(absl::StatusOr<absl::Cord>)>;

// The usual timeout for a call that carries no payload.
inline constexpr absl::Duration kControlTimeout = absl::Seconds(20);

// Three kinds of error are marked by a status payload, which travels with the status over gRPC.
// Each has a function to make it and another to recognise it.
inline constexpr char kNotServedType[] = "type.googleapis.com/google.rpc.RetryInfo";
inline constexpr char kUnreachedType[] = "type.googleapis.com/ropewalk.Unreached";
inline constexpr char kTitleFaultType[] = "type.googleapis.com/google.rpc.ResourceInfo";

// Returns UNAVAILABLE for a call that certainly had no effect, and so may be made elsewhere.
inline absl::Status NotServed(absl::string_view why) {
  absl::Status status = absl::UnavailableError(why);
  status.SetPayload(kNotServedType, absl::Cord());
  return status;
}
inline bool IsNotServed(const absl::Status& status) {
  return status.GetPayload(kNotServedType).has_value();
}

// Returns a NotServed error for a call that found no server to connect to. When several servers
// were tried, the reason of one that answered is reported rather than this.
inline absl::Status Unreached(absl::string_view why) {
  absl::Status status = NotServed(why);
  status.SetPayload(kUnreachedType, absl::Cord());
  return status;
}
inline bool IsUnreached(const absl::Status& status) {
  return status.GetPayload(kUnreachedType).has_value();
}

// Returns `fault` with the title's name in front, marked as a fault of that title's job or disks. A
// client does not take it to another broker, which would meet the same fault.
inline absl::Status TitleFault(absl::string_view quoted_name, const absl::Status& fault) {
  absl::Status status = InContext(absl::StrCat("title ", quoted_name), fault);
  status.SetPayload(kTitleFaultType, absl::Cord());
  return status;
}
inline bool IsTitleFault(const absl::Status& status) {
  return status.GetPayload(kTitleFaultType).has_value();
}

// Returns whether the other end may be down or being replaced. Unless IsNotServed is also true, the
// call may or may not have had its effect.
inline bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status);
}

// Somewhere to send RPCs that have one request and one response. Thread-safe.
class Channel {
 public:
  virtual ~Channel() = default;

  // Sends `request`, made by Encode, to the RPC at `path`, and gives the outcome to `reply`,
  // possibly before returning. Does not block. `path` must stay valid until `reply` is called. A
  // channel to another process fails the call with DEADLINE_EXCEEDED after `timeout`.
  virtual void Call(const char* path, absl::Cord request, absl::Duration timeout, Reply reply) = 0;
};

// Returns the response that `frame` encodes, or the error that `frame` holds.
template <typename Response>
absl::StatusOr<Response> DecodeReply(const absl::StatusOr<absl::Cord>& frame) {
  RETURN_IF_ERROR(frame.status());
  Response response;
  RETURN_IF_ERROR(Decode(*frame, response));
  return response;
}

// Makes a call and blocks until its response comes. Never use it on an event loop's thread.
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
