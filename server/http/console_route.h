#pragma once

#include "server/http/request.h"

namespace ropewalk::http {

// Serves / and /console/FILE. The console is told whether the server asks for credentials, and
// whether it is the demo.
Task<absl::Status> ServeConsole(bool secured, bool is_demo, Request& request);

}  // namespace ropewalk::http
