// Builds a title's index in a child process that can open nothing and has bounded memory and time.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "ropewalk/v1/media.pb.h"
#include "server/media/media_index.h"

namespace ropewalk {

// Whether a file that begins with `head` (its first kSniffBytes, or all of it) is worth indexing.
inline constexpr size_t kSniffBytes = size_t{256} * 1024;
bool LooksLikeMedia(absl::string_view head);

// Whether a feed is a transport stream of 188-byte packets, by its first kFeedSniffBytes.
inline constexpr size_t kFeedSniffBytes = 1316;
bool BeginsTransportStream(absl::string_view head);

struct BuiltIndex {
  std::string stored;  // For MediaIndex::Parse.
  std::shared_ptr<const MediaIndex> index;
  std::vector<std::string> warnings;
};

// Returns at least one byte from `offset`, which is inside the title, and as many as is convenient.
using TitleSource = std::function<absl::StatusOr<absl::Cord>(uint64_t offset)>;

// Blocks. `command` is as for ChildProcess. An error from `source` is returned
// as it is; a file that cannot be indexed gives INVALID_ARGUMENT and a reason fit for its owner.
absl::StatusOr<BuiltIndex> BuildIndex(const std::vector<std::string>& command, uint64_t title_bytes,
                                      const TitleSource& source);

// The same for an index that has been made in another way.
absl::StatusOr<BuiltIndex> CheckIndex(std::string stored, uint64_t title_bytes);

}  // namespace ropewalk
