// Offers a router's RPCs over gRPC, with the standard health and reflection services.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/rpc/client_limiter.h"
#include "common/rpc/credentials.h"
#include "common/rpc/listener.h"
#include "common/rpc/router.h"

namespace ropewalk::rpc {

// Says who may make a call. `certified` means that the client has shown a certificate from the
// server's authority. It must not block.
using Authenticator = std::function<absl::StatusOr<Caller>(absl::string_view path, bool certified,
                                                           absl::string_view authorization)>;

class GrpcServer {
 public:
  // The references outlive the server. Health starts as not serving.
  static absl::StatusOr<std::unique_ptr<GrpcServer>> Start(Listener listener, const Router& router,
                                                           const std::optional<Tls>& tls,
                                                           Authenticator authenticator,
                                                           ClientLimiter& client_limiter);
  // Cancels the calls that are open after a short wait, then waits for their handlers to finish.
  virtual ~GrpcServer() = default;

  virtual void SetServing(bool serving) = 0;
};

}  // namespace ropewalk::rpc
