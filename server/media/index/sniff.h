// Recognises media by its first bytes.
#pragma once

#include <cstddef>

#include "absl/strings/string_view.h"

namespace ropewalk {

// Whether a file that begins with `head` (its first kSniffBytes, or all of it) is worth indexing.
inline constexpr size_t kSniffBytes = size_t{256} * 1024;
bool LooksLikeMedia(absl::string_view head);

// Whether a feed is a transport stream of 188-byte packets, by its first kFeedSniffBytes.
inline constexpr size_t kFeedSniffBytes = 1316;
bool BeginsTransportStream(absl::string_view head);

}  // namespace ropewalk
