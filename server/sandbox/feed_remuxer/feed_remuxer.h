// The child process that turns a live feed into MPEG-TS.
#pragma once

#include "absl/status/status.h"

namespace ropewalk::media {

// Receives a TuneRequest from the parent, and reads the feed from its URL, or from the parent if it
// has none. Sends the transport stream back in kData messages, untouched if the feed already is
// one. If the feed is known to be over, as at the end of a file, it sends an empty message and
// returns OK. A feed that merely stops is an error.
absl::Status RunFeedRemuxer();

}  // namespace ropewalk::media
