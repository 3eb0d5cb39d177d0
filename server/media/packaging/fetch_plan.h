// Plans which bytes to read, and when, for the packets of a selection.
//
// Packets are grouped into batches of a fraction of a second. A batch fetches what it needs and no
// recent batch has fetched, reading through small gaps. So an interleaved file is read once, in
// order, and one that is not is read at a separate place for each track. Neither is held for long.
#pragma once

#include <cstdint>
#include <vector>

#include "server/media/packaging/packager.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::media {

// A batch holds the packets that are decoded within this time.
inline constexpr absl::Duration kBatchTime = absl::Milliseconds(300);
// Reading through a gap this small costs a disk less than a visit of its own.
inline constexpr uint64_t kNearBytes = uint64_t{256} << 10;
// A batch ends early once it has this many bytes.
inline constexpr uint64_t kBatchBytes = uint64_t{8} << 20;

// Packets that are muxed and sent together.
struct Batch {
  absl::Duration due_at;     // Counted from the start of the selection.
  uint32_t packets = 0;      // How many steps of the selection's PacketWalk it holds.
  uint32_t fetches_end = 0;  // It needs none of the fetches from this one on.
};

struct FetchPlan {
  std::vector<Fetch> fetches;
  std::vector<uint32_t> last_batch;  // For each fetch, the last batch that reads from it.
  std::vector<Batch> batches;
};

// Returns the plan for every packet of the selection. With `sparse`, it reads through no gap.
// Nothing is due before `not_before`, which counts from the start of the selection.
FetchPlan PlanFetches(const Selection& selection, bool sparse = false,
                      absl::Duration not_before = {});

}  // namespace ropewalk::media
