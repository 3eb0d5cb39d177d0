// Puts the roles together as one process.
#pragma once

#include <functional>
#include "server/daemon/settings.h"
#include "server/http/routes.h"
#include "storage_agent/service/running_disk.h"

namespace ropewalk {

// The daemon starts its children by running itself with this argument, and then their work.
inline constexpr char kChildArgument[] = "media-child";

// What the demo adds to a daemon that has every role.
class Showpiece {
 public:
  virtual ~Showpiece() = default;
  virtual void Equip(std::vector<DiskOptions>& disks) = 0;
  // When the daemon is first ready; it must not block. The broker outlives the call to Stop.
  virtual void Begin(Broker& broker) = 0;
  // On the broker's loop.
  virtual Task<absl::Status> Serve(http::Request& request) = 0;
  virtual absl::Status Fault() = 0;
  virtual void Stop() = 0;
};

// Serves until SIGTERM or SIGINT. Call it before starting any thread.
// At SIGHUP it asks `reread` for the settings again, and takes up the disks that are new in them.
using ReadSettings = std::function<absl::StatusOr<Settings>()>;
absl::Status RunDaemon(const Settings& settings, const ReadSettings& reread,
                       Showpiece* showpiece = nullptr);

}  // namespace ropewalk
