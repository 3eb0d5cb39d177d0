// The digital video recorder of Le Moal, Molaro and Campello: one disk, four fifths full of
// recordings, and streams that keep eight requests of 512 KiB open. One thread uses it.
#pragma once

#include <set>
#include <vector>

#include "storage_agent/scheduler/policy.h"
#include "storage_agent/simulation/chance.h"
#include "storage_agent/simulation/disk_models.h"
#include "storage_agent/store/allocator.h"

namespace ropewalk::sim {

enum class Allocation {
  kZoneRoundRobin,  // The agent's own allocator.
  kSequential,      // The next free block, as a general file system would choose.
};

// A burst of requests without a deadline, in the middle of a run.
enum class Disturbance { kNone, kDelete, kPhotos };

struct RecorderLoad {
  Policy policy = Policy::kTrafficMixer;
  int playbacks = 0;
  int recordings = 0;
  Disturbance disturbance = Disturbance::kNone;
};

struct RecorderOutcome {
  double utilisation = 0;
  std::vector<absl::Duration> margins;  // Sorted.
  absl::Duration disturbance_took;
};

class VideoRecorder {
 public:
  VideoRecorder(Allocation allocation, uint64_t seed);

  // Records this much, two programmes at a time, and deletes others at random to make room.
  void Age(absl::Duration recorded);

  // Plays files chosen at random. What it records is deleted afterwards.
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
