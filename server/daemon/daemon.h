// Puts the roles together as one process.
#pragma once

#include "server/daemon/settings.h"

namespace ropewalk {

// The daemon starts its indexing children by running itself with this one argument.
inline constexpr char kIndexerArgument[] = "index-child";

// Serves until SIGTERM or SIGINT. Call it before starting any thread.
absl::Status RunDaemon(const Settings& settings);

}  // namespace ropewalk
