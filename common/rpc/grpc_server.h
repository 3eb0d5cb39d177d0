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

// Decides whether a call to the RPC at `path` may go ahead. Returns who the caller is, or the error
// to end the call with. `certified` means that the client showed a certificate from the server's
// authority, and `authorization` is the call's metadata of that name, or empty. It runs on gRPC's
// threads and must not block.
using Authenticator = std::function<absl::StatusOr<Caller>(absl::string_view path, bool certified,
                                                           absl::string_view authorization)>;

class GrpcServer {
 public:
  // Starts serving `router` on `listener`, with TLS if `tls` is set. `client_limiter` limits
  // connections and public calls. It and `router` must outlive the server. The health service says
  // "not serving" until SetServing.
  static absl::StatusOr<std::unique_ptr<GrpcServer>> Start(Listener listener, const Router& router,
                                                           const std::optional<Tls>& tls,
                                                           Authenticator authenticator,
                                                           ClientLimiter& client_limiter);
  // Cancels the calls that are open after a short wait, then waits for their handlers to finish.
  virtual ~GrpcServer() = default;

  // Sets what the health service answers. Calls are served either way.
  virtual void SetServing(bool serving) = 0;
};

}  // namespace ropewalk::rpc
