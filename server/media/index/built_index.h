#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/media/index/media_index.h"

namespace ropewalk {

struct BuiltIndex {
  std::string stored;  // For MediaIndex::Parse.
  std::shared_ptr<const MediaIndex> index;
  std::vector<std::string> warnings;
};

// The same for an index that has been made in another way.
absl::StatusOr<BuiltIndex> CheckIndex(std::string stored, uint64_t title_bytes);

}  // namespace ropewalk
