#pragma once
// A server that asks for no credentials must not be usable by a web page from elsewhere, which the
// operator's own browser could be running.

#include "server/http/exchange.h"

namespace ropewalk::http {

// Fails with PERMISSION_DENIED for a request that a page of another origin has made. `own_host` is
// the name that the server listens on. With `on_loopback` the Host header must be that or a name of
// loopback, since a page can have its own name resolve to there.
absl::Status CheckOrigin(const Exchange& exchange, bool on_loopback, const std::string& own_host);

}  // namespace ropewalk::http
