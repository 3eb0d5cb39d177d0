#pragma once

namespace ropewalk {

// What fast forward and rewind cost a viewer's seat. They read one key frame at a time, and each
// such read must be spread over enough playing time to stay within the seat's share of the disks.
struct TrickPlayCost {
  double visit_seconds = 0;  // Seconds of playing time needed for each visit to a disk.
  double byte_seconds = 0;   // Further seconds needed for each byte that the visit reads.
};

}  // namespace ropewalk
