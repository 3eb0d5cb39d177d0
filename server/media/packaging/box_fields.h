// Finds the boxes of an MP4 that is in memory, and reads and changes their fields.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <vector>

#include "absl/strings/string_view.h"

namespace ropewalk::media {

// What follows a box's size and type, or a part of that.
using BoxBody = std::span<char>;

inline constexpr size_t kBoxHeaderBytes = 8;

// Returns the big-endian number that fills `field`.
inline uint64_t NumberIn(BoxBody field) {
  uint64_t value = 0;
  for (const char byte : field) value = value << 8 | static_cast<uint8_t>(byte);
  return value;
}

inline void SetNumber(BoxBody field, uint64_t value) {
  for (size_t i = field.size(); i-- > 0; value >>= 8) field[i] = static_cast<char>(value);
}

// Returns the bodies of the boxes of that type that are directly in `parent`.
inline std::vector<BoxBody> BoxesIn(BoxBody parent, absl::string_view type) {
  std::vector<BoxBody> found;
  while (parent.size() >= kBoxHeaderBytes) {
    const uint64_t size = NumberIn(parent.first(4));
    if (size < kBoxHeaderBytes || size > parent.size()) break;
    if (absl::string_view(&parent[4], 4) == type)
      found.push_back(parent.subspan(kBoxHeaderBytes, size - kBoxHeaderBytes));
    parent = parent.subspan(size);
  }
  return found;
}

// Returns the body of the first box at `path`, or an empty span if there is none.
inline BoxBody BoxAt(BoxBody parent, std::initializer_list<absl::string_view> path) {
  for (const absl::string_view type : path) {
    const std::vector<BoxBody> found = BoxesIn(parent, type);
    parent = found.empty() ? BoxBody() : found.front();
  }
  return parent;
}

}  // namespace ropewalk::media
