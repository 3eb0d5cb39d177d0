#pragma once

#include <cstdint>

#include "absl/status/status.h"

namespace ropewalk::media {

// Confines this process for good: bounded memory, processor time in proportion to the title, and
// no system call that opens a file or socket, starts a process or signals one.
absl::Status EnterSandbox(uint64_t title_bytes);

}  // namespace ropewalk::media
