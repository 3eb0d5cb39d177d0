#pragma once
// What a process serves over HTTP, and to whom.

#include <functional>
#include <string>

#include "common/rpc/router.h"
#include "server/http/http_server.h"
#include "server/http/target.h"

namespace ropewalk {
class Broker;
class HlsSessions;
class Keyring;
class ClientLimiter;
}  // namespace ropewalk

namespace ropewalk::http {

// One that has been let in.
struct Request {
  Exchange& exchange;
  Target target;  // Without its grant.
  std::string grant;
  std::string name;  // What follows the route's own part of the path: a title, or an RPC.
  std::string file;  // For HLS, what follows the title.
  rpc::Caller caller;
};

// All that it refers to outlives the loop.
struct Site {
  Metrics& metrics;
  ClientLimiter& client_limiter;
  std::function<absl::Status()> readiness;
  const Keyring* keyring = nullptr;  // Null if it asks for no credentials.
  bool loopback_only = true;
  std::string host;
  // These three are null in a process that is no broker.
  Broker* broker = nullptr;
  HlsSessions* hls = nullptr;
  const rpc::Router* router = nullptr;
  std::function<Task<absl::Status>(Request&)> demo;  // Null unless it is one.
};

Handler RoutesOf(Site site);

Task<absl::Status> ServeTitle(const Site& site, Request& request);
Task<absl::Status> ServeStream(const Site& site, Request& request);
Task<absl::Status> ServeHls(const Site& site, Request& request);
Task<absl::Status> ServeThumbnail(const Site& site, Request& request);
Task<absl::Status> ServeApi(const Site& site, Request& request);
Task<absl::Status> ServeConsole(const Site& site, Request& request);

}  // namespace ropewalk::http
