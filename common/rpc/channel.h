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

// Called exactly once, on any thread. It must not block.
using Reply = std::function<void(absl::StatusOr<absl::Cord>)>;

inline constexpr absl::Duration kControlTimeout = absl::Seconds(20);

// UNAVAILABLE, from a call that certainly had no effect and so may be made elsewhere.
inline constexpr char kNotServedType[] = "type.googleapis.com/google.rpc.RetryInfo";
inline absl::Status NotServed(absl::string_view why) {
  absl::Status status = absl::UnavailableError(why);
  status.SetPayload(kNotServedType, absl::Cord());
  return status;
}
inline bool IsNotServed(const absl::Status& status) {
  return status.GetPayload(kNotServedType).has_value();
}
// Not served, since no connection could be made. That tells less than a server's own reason.
inline constexpr char kUnreachedType[] = "type.googleapis.com/ropewalk.Unreached";
inline absl::Status Unreached(absl::string_view why) {
  absl::Status status = NotServed(why);
  status.SetPayload(kUnreachedType, absl::Cord());
  return status;
}
inline bool IsUnreached(const absl::Status& status) {
  return status.GetPayload(kUnreachedType).has_value();
}

// A fault of the title's disks, which any other broker would meet too.
inline constexpr char kTitleFaultType[] = "type.googleapis.com/google.rpc.ResourceInfo";
inline absl::Status OfTitle(absl::string_view quoted_name, const absl::Status& fault) {
  absl::Status status = InContext(absl::StrCat("title ", quoted_name), fault);
  status.SetPayload(kTitleFaultType, absl::Cord());
  return status;
}
inline bool IsOfTitle(const absl::Status& status) {
  return status.GetPayload(kTitleFaultType).has_value();
}

// The other end may be down, or being replaced. The call may or may not have had its effect.
inline bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status);
}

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
