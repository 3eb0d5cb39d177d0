// Which route a request goes to, and who may use each.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "common/access/keyring.h"
#include "server/broker/takes_jobs.h"
#include "server/http/http_server.h"
#include "server/http/request.h"

namespace ropewalk::http {

// The handlers of the routes that only a broker has. broker_routes.h has the real ones.
struct BrokerRoutes {
  RouteHandler titles;
  RouteHandler stream;
  RouteHandler hls;
  RouteHandler thumbnails;
  RouteHandler api;
  CheckTakesJobs check_takes_jobs;
  // Whether an HLS session of that id has been admitted. It then has a request rate of its own.
  std::function<bool(const std::string& id)> has_hls_session;
};

// What a process serves over HTTP. Everything that it refers to outlives the loop's tasks.
struct Site {
  Metrics& metrics;
  ClientLimiter& client_limiter;
  std::function<absl::Status()> readiness;  // Answers /readyz.
  const Keyring* keyring = nullptr;         // Null if the server asks for no credentials.
  // On a server with no keyring, these two are given to CheckOrigin.
  bool loopback_only = true;
  std::string host;
  std::optional<BrokerRoutes> broker;  // Empty in a process that is no broker.
  RouteHandler demo;                   // Null unless the process is `ropewalkd demo`.
};

// Returns the handler that limits, routes and authorises each request, and then calls its route's.
Handler RoutesOf(Site site);

}  // namespace ropewalk::http
