// Which bytes to read, and when, for the packets of a selection.
//
// Packets are taken in batches of a fraction of a second. A batch fetches what it needs and no
// recent batch has fetched, reading through small gaps. So an interleaved file is read once, in
// order, and one that is not is read in a lane for each track; neither is held for long.
#pragma once

#include <cstdint>
#include <vector>

#include "server/media/packaging/packager.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::media {

inline constexpr absl::Duration kBatchTime = absl::Milliseconds(300);
// Reading through a gap this small costs a disk less than a visit of its own.
inline constexpr uint64_t kNearBytes = uint64_t{256} << 10;
// A batch ends early once it has this many bytes.
inline constexpr uint64_t kBatchBytes = uint64_t{8} << 20;

struct Batch {
  absl::Duration due_at;
  uint32_t packets = 0;      // The next so many of the walk.
  uint32_t fetches_end = 0;  // It needs none of the fetches from this one on.
};

struct FetchPlan {
  std::vector<Fetch> fetches;
  std::vector<uint32_t> last_batch;  // For each fetch, the last batch that reads from it.
  std::vector<Batch> batches;
};

// With `sparse`, it reads through no gap. Nothing is due before `not_before`.
FetchPlan PlanFetches(const Selection& selection, bool sparse = false,
                      absl::Duration not_before = {});

}  // namespace ropewalk::media
