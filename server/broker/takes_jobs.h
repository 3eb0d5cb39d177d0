#pragma once

#include <functional>

#include "absl/status/status.h"

namespace ropewalk {

// Returns OK if the broker takes new jobs. One that is draining returns an error that sends the
// client to another broker; its jobs that are under way go on.
using CheckTakesJobs = std::function<absl::Status()>;

}  // namespace ropewalk
