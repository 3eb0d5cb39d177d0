// Recognises media by its first bytes.
#pragma once

#include <cstddef>

#include "absl/strings/string_view.h"

namespace ropewalk {

inline constexpr size_t kSniffBytes = size_t{256} * 1024;
// Whether a file is worth indexing. `head` is its first kSniffBytes, or all of a shorter file.
bool LooksLikeMedia(absl::string_view head);

inline constexpr size_t kFeedSniffBytes = 1316;
// Whether a feed is a transport stream of 188-byte packets. `head` is its first kFeedSniffBytes or
// more.
bool BeginsTransportStream(absl::string_view head);

}  // namespace ropewalk
