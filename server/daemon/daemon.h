// Puts the roles together as one process.
#pragma once

#include <functional>

#include "server/daemon/daemon_extension.h"
#include "server/daemon/settings.h"

namespace ropewalk {

// The daemon starts a child process by running itself with this argument, and then the child's
// work.
inline constexpr char kChildArgument[] = "media-child";

// Returns the settings as the command line and the settings file now give them.
using ReadSettings = std::function<absl::StatusOr<Settings>()>;

// Serves until SIGTERM or SIGINT, or until a fault, which it returns. At SIGHUP it calls `reread`,
// and takes up the disks that are new in the settings. Call it before starting any thread.
absl::Status RunDaemon(const Settings& settings, const ReadSettings& reread,
                       DaemonExtension* extension = nullptr);

}  // namespace ropewalk
