#pragma once
// A part of a stream that is made by itself, yet fits with the parts around it. A value.

#include <cstdint>
#include <map>

#include "absl/time/time.h"

namespace ropewalk {

struct Excerpt {
  enum class Kind {
    kRest,     // All that follows a place in a stream.
    kSegment,  // Exactly these packets.
    kSegmentWithHeader,
  };
  struct Packets {
    size_t begin = 0;
    size_t end = SIZE_MAX;
  };

  Kind kind = Kind::kRest;
  absl::Duration start;            // Where in the title the whole stream begins.
  int64_t shift_microseconds = 0;  // From the title's times to the stream's.
  std::map<uint32_t, Packets> tracks;
  // For an MP4 segment: hide frames in the one way that libavformat heeds, and browsers do not.
  bool hides_for_libav = false;
  uint64_t offset = 0;  // Instead of `tracks`, for a transport stream that is sent as it is.
};

}  // namespace ropewalk
