#include "server/media/packaging/mp4_boxes.h"

#include <algorithm>

#include "server/media/packaging/box_fields.h"

namespace ropewalk::media {
namespace {

// A box of version 1 has times of eight bytes.
size_t TimeBytesOf(BoxBody box) { return box[0] == 1 ? 8 : 4; }

}  // namespace

void SetEditListEnds(const std::vector<std::optional<absl::Duration>>& ends, std::string& boxes) {
  const BoxBody movie = BoxAt(boxes, {"moov"});
  const BoxBody header = BoxAt(movie, {"mvhd"});
  if (header.empty()) return;
  const auto timescale =
      static_cast<int64_t>(NumberIn(header.subspan(4 + 2 * TimeBytesOf(header), 4)));
  const std::vector<BoxBody> tracks = BoxesIn(movie, "trak");
  for (size_t i = 0; i < std::min(tracks.size(), ends.size()); ++i) {
    const BoxBody list = BoxAt(tracks[i], {"edts", "elst"});
    if (list.empty() || !ends[i]) continue;
    const size_t width = TimeBytesOf(list);
    const size_t entry_bytes = 2 * width + 4;
    int64_t left = absl::ToInt64Seconds(*ends[i] * timescale);
    BoxBody entries = list.subspan(8);
    for (; entries.size() > entry_bytes; entries = entries.subspan(entry_bytes)) {
      left -= static_cast<int64_t>(NumberIn(entries.first(width)));
    }
    SetNumber(entries.first(width),
              std::clamp<int64_t>(left, 1, width == 4 ? UINT32_MAX : INT64_MAX));
  }
}

void ShiftDecodingEarlier(int64_t ticks, std::string& boxes) {
  constexpr uint64_t kHasShowingOffsets = 0x800;
  const BoxBody start = BoxAt(boxes, {"moof", "traf", "tfdt"});
  const BoxBody run = BoxAt(boxes, {"moof", "traf", "trun"});
  if (start.empty() || run.empty() || (NumberIn(run.first(4)) & kHasShowingOffsets) == 0) return;
  SetNumber(start.subspan(4), NumberIn(start.subspan(4)) - ticks);
  SetNumber(run.last(4), NumberIn(run.last(4)) + ticks);
}

}  // namespace ropewalk::media
