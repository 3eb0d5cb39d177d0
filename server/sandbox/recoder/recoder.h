#pragma once

// The child that encodes anew the frames at a cut, and makes stills.

#include "absl/status/status.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

bool CanRecode(const StoredTrack& track);

// Answers each RecodeRequest from the parent with a RecodeResponse.
absl::Status RunRecoder();

}  // namespace ropewalk::media
