// Makes thumbnails, in the recoder's child process.
#pragma once

#include "absl/status/statusor.h"
#include "server/media/codec/libav.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

// Returns the picture as a JPEG with square pixels, at most `most_pixels` wide and high, and turned
// upright as `codec` says.
absl::StatusOr<std::string> EncodeStill(const AVFrame& picture, const StoredCodec& codec,
                                        int most_pixels);

}  // namespace ropewalk::media
