#pragma once

#include <cstdint>

namespace ropewalk {

// A stretch of a job's objects that its client uses, or makes, evenly between two times. A job's
// demand is a list of these in the order of use. A position in a demand counts bytes with the spans
// laid end to end.
struct DemandSpan {
  uint64_t offset = 0;  // An address, as in common/object_layout.h.
  uint64_t length = 0;
  double from_seconds = 0;
  double to_seconds = 0;
};

}  // namespace ropewalk
