// What a process serves over HTTP.
#pragma once

#include <functional>
#include <string>

#include "server/http/http_server.h"
#include "server/http/target.h"

namespace ropewalk {
class Broker;
}

namespace ropewalk::http {

struct Site {
  const Metrics& metrics;
  std::function<absl::Status()> readiness;
  Broker* broker = nullptr;  // Null in a process without that role.
};

Handler RoutesOf(Site site);

// /titles/NAME and /stream/NAME.
Task<absl::Status> ServeTitle(Broker& broker, Exchange& exchange, std::string name, Target target);
Task<absl::Status> ServeStream(Broker& broker, Exchange& exchange, std::string name, Target target);

}  // namespace ropewalk::http
