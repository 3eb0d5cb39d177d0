#pragma once

#include <functional>
#include <string>

#include "common/rpc/caller.h"
#include "server/http/exchange.h"
#include "server/http/target.h"

namespace ropewalk::http {

// A request that has been matched to a route and authorised.
struct Request {
  Exchange& exchange;
  Target target;      // Its query no longer has the `grant` parameter.
  std::string grant;  // The signed grant that let the request in, or else empty.
  std::string name;   // What follows the route's own part of the path: a title, or an RPC.
  std::string file;   // For HLS, the part of the path that follows the title.
  rpc::Caller caller;
};

// Answers a route's requests. An error that it returns before it has responded becomes the
// response.
using RouteHandler = std::function<Task<absl::Status>(Request&)>;

}  // namespace ropewalk::http
