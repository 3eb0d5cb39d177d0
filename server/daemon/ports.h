// The daemon's two ports: opening them, their limits, and how others reach them.
#pragma once

#include <memory>

#include "common/observe/metrics.h"
#include "common/rpc/client_limiter.h"
#include "common/rpc/listener.h"
#include "server/daemon/settings.h"
#include "server/http/tls.h"

namespace ropewalk {

// Each opens its port. It fails if the port is beyond loopback and the settings have neither TLS
// nor `insecure`.
absl::StatusOr<rpc::Listener> ListenForHttp(const Settings& settings);
absl::StatusOr<rpc::Listener> ListenForGrpc(const Settings& settings);

// Returns the limits on connections and requests, which by default suit the limit on open files.
ClientLimiter::Limits ClientLimitsOf(const Settings& settings);

// Each returns where others reach the port, given the number that it was opened at.
Address AdvertisedGrpcAddress(const Settings& settings, int port);
Address AdvertisedHttpAddress(const Settings& settings, int port);

// Returns the HTTP port's TLS: `cluster_tls`, unless the settings' TLS folder also has http.crt and
// http.key for browsers. It sets the metric for when the first of those certificates expires.
absl::StatusOr<std::shared_ptr<const http::TlsServer>> HttpsServerOf(const Settings& settings,
                                                                     const rpc::Tls& cluster_tls,
                                                                     Metrics& metrics);

}  // namespace ropewalk
