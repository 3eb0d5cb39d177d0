#pragma once

// The units that H.264 and HEVC packets are made of.

#include <vector>

#include "absl/strings/string_view.h"

namespace ropewalk::media {

inline constexpr absl::string_view kStartCode("\0\0\0\1", 4);

// Each has a length of `length_bytes` before it, or if that is zero a start code. None is empty.
std::vector<absl::string_view> NalUnits(absl::string_view bytes, size_t length_bytes);

// These take a big-endian number, or a unit after its length, off the front. What is not there
// reads as zero.
size_t TakeNumber(absl::string_view& bytes, size_t width);
absl::string_view TakeUnit(absl::string_view& bytes, size_t length_bytes);

}  // namespace ropewalk::media
