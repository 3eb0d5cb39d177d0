// Names a part of a stream that is packaged by itself, yet fits with the parts around it: an HLS
// segment, or what remains for a viewer who resumes at another broker.
#pragma once

#include <cstdint>
#include <map>

#include "absl/time/time.h"

namespace ropewalk {

struct Excerpt {
  enum class Kind {
    kRest,               // Everything from these packets on, without the container's header.
    kSegment,            // Exactly these packets, without the header.
    kSegmentWithHeader,  // The header, and then exactly these packets.
  };
  // The packets [begin, end) of a track.
  struct Packets {
    size_t begin = 0;
    size_t end = SIZE_MAX;

    friend bool operator==(const Packets&, const Packets&) = default;
  };

  Kind kind = Kind::kRest;
  absl::Duration start;                // Where in the title the whole stream begins.
  int64_t shift_microseconds = 0;      // Added to the title's times to get the stream's.
  std::map<uint32_t, Packets> tracks;  // By the track's number in the index.
  // For an MP4 segment: hide frames in the one way that libavformat heeds, and browsers do not.
  bool hides_for_libav = false;
  // For a transport stream that is sent as it is, `tracks` is empty and this is where in the title
  // to resume.
  uint64_t offset = 0;
};

}  // namespace ropewalk
