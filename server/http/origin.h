#pragma once
// A server that asks for no credentials must not be usable by a web page from elsewhere, which the
// operator's own browser could be running.

#include "server/http/exchange.h"

namespace ropewalk::http {

// `own_host` is the name that it listens on. On loopback it answers to no other but loopback's,
// since a page can have its own name resolve to there.
absl::Status CheckOrigin(const Exchange& exchange, bool on_loopback, const std::string& own_host);

}  // namespace ropewalk::http
