// Splits H.264 and HEVC packets into their NAL units.
#pragma once

#include <vector>

#include "absl/strings/string_view.h"

namespace ropewalk::media {

inline constexpr absl::string_view kStartCode("\0\0\0\1", 4);

// Returns views of the units in `bytes`, leaving out empty ones. Each unit is preceded by its
// length in `length_bytes` bytes, or by a start code if `length_bytes` is zero.
std::vector<absl::string_view> NalUnits(absl::string_view bytes, size_t length_bytes);

// Removes a big-endian number of `width` bytes from the front of `bytes`, and returns it. Missing
// bytes read as zero.
size_t ConsumeNumber(absl::string_view& bytes, size_t width);
// Removes a length of `length_bytes` bytes and the unit after it from the front of `bytes`. Returns
// the unit, or as much of it as is there.
absl::string_view ConsumeNalUnit(absl::string_view& bytes, size_t length_bytes);

}  // namespace ropewalk::media
