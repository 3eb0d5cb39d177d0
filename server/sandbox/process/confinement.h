#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/status.h"

namespace ropewalk::media {

// Bounds this process's memory and forbids core dumps. It is for a child that must reach the
// network, and so cannot call EnterSandbox.
absl::Status LimitMemory();

// Confines this process for good: bounded memory, and no system call that opens a file or socket,
// starts a process or signals one. `seconds` bounds its processor time; without that its parent
// must watch it. `with_threads` lets it start threads.
absl::Status EnterSandbox(std::optional<uint64_t> seconds, bool with_threads = false);

}  // namespace ropewalk::media
