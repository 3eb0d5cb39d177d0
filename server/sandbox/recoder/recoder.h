// The child process that encodes anew the frames at a cut, and makes thumbnails.
#pragma once

#include "absl/status/status.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

// Whether the child can encode the track's codec. It parses no media, so the parent may call it.
bool CanRecode(const StoredTrack& track);

// Enters the sandbox, and answers each RecodeRequest from the parent with a RecodeResponse. Returns
// when the parent closes the socket, or at the first request that fails.
absl::Status RunRecoder();

}  // namespace ropewalk::media
