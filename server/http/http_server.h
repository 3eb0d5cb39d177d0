// HTTP/1.1 on a loop, with Boost.Beast. It serves until the loop stops.
#pragma once

#include <functional>

#include "common/observe/metrics.h"
#include "common/rpc/client_limiter.h"
#include "common/rpc/listener.h"
#include "server/http/connection.h"
#include "server/http/exchange.h"

namespace ropewalk::http {

// Answers one request. An error before the response has begun becomes the response. A later one
// breaks the connection off, so that a client cannot take part of a body for the whole.
using Handler = std::function<Task<absl::Status>(Exchange&)>;

// Starts accepting connections, and returns at once. Any thread may call it. `tls` is null for
// plain HTTP. The references outlive the loop.
void Serve(Loop& loop, rpc::Listener listener, std::shared_ptr<const TlsServer> tls,
           Handler handler, ClientLimiter& client_limiter, Metrics& metrics);

}  // namespace ropewalk::http
