#pragma once

#include <set>
#include <vector>

#include "storage_agent/scheduler/policy.h"
#include "storage_agent/simulation/chance.h"
#include "storage_agent/simulation/disk_models.h"
#include "storage_agent/store/allocator.h"

namespace ropewalk::sim {

// How the recorder chooses the place of each new block.
enum class Allocation {
  kZoneRoundRobin,  // The agent's own allocator.
  kSequential,      // The next free block, as a general file system would choose.
};

// A burst of requests without a deadline, in the middle of a run.
enum class Disturbance { kNone, kDelete, kPhotos };

// The streams of one run, and the policy that orders their requests.
struct RecorderLoad {
  Policy policy = Policy::kTrafficMixer;
  int playbacks = 0;
  int recordings = 0;
  Disturbance disturbance = Disturbance::kNone;
};

// What one run measured.
struct RecorderOutcome {
  double utilisation = 0;               // The fraction of the run for which the disk was busy.
  std::vector<absl::Duration> margins;  // The streams' completion margins, least first.
  absl::Duration disturbance_took;
};

// The digital video recorder of Le Moal, Molaro and Campello: one disk, four fifths full of
// recordings, and streams that keep eight requests of 512 KiB open. One thread uses it.
class VideoRecorder {
 public:
  VideoRecorder(Allocation allocation, uint64_t seed);

  // Records this much, two programmes at a time, and deletes others at random to make room.
  void Age(absl::Duration recorded);

  // Runs `load` for `length`. It plays files chosen at random, and afterwards deletes what it has
  // recorded.
  RecorderOutcome Run(const RecorderLoad& load, absl::Duration length);

 private:
  using File = std::vector<uint64_t>;  // The offsets of its blocks.

  std::vector<File> RecordTogether(size_t count, size_t blocks);
  size_t ProgrammeBlocks();
  void Delete(const File& file);
  uint64_t AllocateBlock(uint64_t after);
  bool TooFullFor(size_t blocks) const;

  const DiskModel model_ = AvfsSata();
  const Allocation allocation_;
  Chance chance_;
  Allocator allocator_;
  std::set<uint64_t> free_blocks_;
  std::vector<File> files_;
};

}  // namespace ropewalk::sim
