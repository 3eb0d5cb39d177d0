#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/media/index/media_index.h"

namespace ropewalk {

// A new index that has passed its checks.
struct BuiltIndex {
  std::string stored;  // The bytes to store, which MediaIndex::Parse reads.
  std::shared_ptr<const MediaIndex> index;
  std::vector<std::string> warnings;  // What the title's owner should know will not play.
};

// Parses a newly made index for a title of `title_bytes`, and collects its warnings. Fails with
// INVALID_ARGUMENT if MediaIndex::Parse refuses it.
absl::StatusOr<BuiltIndex> CheckIndex(std::string stored, uint64_t title_bytes);

}  // namespace ropewalk
