#include "server/media/codec/nal_units.h"

#include <algorithm>
#include <cstdint>

namespace ropewalk::media {

size_t ConsumeNumber(absl::string_view& bytes, size_t width) {
  size_t value = 0;
  for (size_t i = 0; i < width; ++i)
    value = value << 8 | (i < bytes.size() ? static_cast<uint8_t>(bytes[i]) : 0);
  bytes.remove_prefix(std::min(width, bytes.size()));
  return value;
}

absl::string_view ConsumeNalUnit(absl::string_view& bytes, size_t length_bytes) {
  const size_t length = ConsumeNumber(bytes, length_bytes);
  const absl::string_view unit = bytes.substr(0, length);
  bytes.remove_prefix(unit.size());
  return unit;
}

std::vector<absl::string_view> NalUnits(absl::string_view bytes, size_t length_bytes) {
  const absl::string_view short_code = kStartCode.substr(1);
  std::vector<absl::string_view> units;
  while (!bytes.empty()) {
    absl::string_view unit;
    if (length_bytes > 0) {
      unit = ConsumeNalUnit(bytes, length_bytes);
    } else {
      unit = bytes.substr(0, bytes.find(short_code));
      bytes.remove_prefix(std::min(bytes.size(), unit.size() + short_code.size()));
      unit = unit.substr(0, unit.find_last_not_of('\0') + 1);
    }
    if (!unit.empty()) units.push_back(unit);
  }
  return units;
}

}  // namespace ropewalk::media
