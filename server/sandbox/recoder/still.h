#pragma once
// A picture as a small JPEG. For the child that decodes.

#include "absl/status/statusor.h"
#include "server/media/codec/libav.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

// Upright, with square pixels, and at most `most_pixels` wide and high.
absl::StatusOr<std::string> StillOf(const AVFrame& picture, const StoredCodec& codec,
                                    int most_pixels);

}  // namespace ropewalk::media
