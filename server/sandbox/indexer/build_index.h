// Builds a title's index in a child process that can open nothing and has bounded memory and time.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "ropewalk/v1/media.pb.h"
#include "server/media/index/built_index.h"

namespace ropewalk {

// Returns at least one byte from `offset`, which is inside the title, and as many as is convenient.
using TitleSource = std::function<absl::StatusOr<absl::Cord>(uint64_t offset)>;

// Indexes the title that `source` reads, and blocks until that is done. `command` is as for
// ChildProcess::Start. An error from `source` is returned as it is. A file that cannot be indexed
// gives INVALID_ARGUMENT, with a reason fit for its owner.
absl::StatusOr<BuiltIndex> BuildIndex(const std::vector<std::string>& command, uint64_t title_bytes,
                                      const TitleSource& source);

}  // namespace ropewalk
