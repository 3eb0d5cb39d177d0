// Builds a title's index in a child process that can open nothing and has bounded memory and time.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "ropewalk/v1/media.pb.h"

namespace ropewalk {

// Whether a file that begins with `head` (its first kSniffBytes, or all of it) is worth indexing.
inline constexpr size_t kSniffBytes = size_t{256} * 1024;
bool LooksLikeMedia(absl::string_view head);

struct BuiltIndex {
  std::string stored;  // For MediaIndex::Parse.
  v1::MediaInfo info;
  std::vector<std::string> warnings;
};

// Returns at least one byte from `offset`, which is inside the title, and as many as is convenient.
using TitleSource = std::function<absl::StatusOr<absl::Cord>(uint64_t offset)>;

// Blocks. `command` starts a process that calls RunIndexerChild. An error from `source` is returned
// as it is; a file that cannot be indexed gives INVALID_ARGUMENT and a reason fit for its owner.
absl::StatusOr<BuiltIndex> BuildIndex(const std::vector<std::string>& command, uint64_t title_bytes,
                                      const TitleSource& source);

// The child's main function.
int RunIndexerChild();

}  // namespace ropewalk
