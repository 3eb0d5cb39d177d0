#pragma once

// The child that brings a feed in: from a URL, or from its parent, and as MPEG-TS.

#include "absl/status/status.h"

namespace ropewalk::media {

// A message with no data says that the feed is known to be over, as a file is. A feed that merely
// stops is an error.
absl::Status RunFeedRemuxer();

}  // namespace ropewalk::media
