#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/status.h"

namespace ropewalk::media {

// Bounds this process's memory, for one that must reach the network.
absl::Status LimitMemory();

// Confines this process for good: bounded memory and processor time, and no system call that opens
// a file or socket, starts a process or signals one. Without `seconds` its parent must watch it.
absl::Status EnterSandbox(std::optional<uint64_t> seconds, bool with_threads = false);

}  // namespace ropewalk::media
