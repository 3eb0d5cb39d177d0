// Puts the roles together as one process.
#pragma once

#include <functional>
#include "server/daemon/settings.h"

namespace ropewalk {

// The daemon starts its children by running itself with this argument, and then their work.
inline constexpr char kChildArgument[] = "media-child";

// Serves until SIGTERM or SIGINT. Call it before starting any thread.
// At SIGHUP it asks `reread` for the settings again, and takes up the disks that are new in them.
using ReadSettings = std::function<absl::StatusOr<Settings>()>;
absl::Status RunDaemon(const Settings& settings, const ReadSettings& reread);

}  // namespace ropewalk
