// The block map on disk. A generation of the journal begins with the whole map and goes on with
// changes; when it has grown long, the next begins in the other area. Every record is written to
// both ends of the disk. One thread uses it.
#pragma once

#include <array>
#include <string>

#include "absl/status/statusor.h"
#include "storage_agent/device/device.h"
#include "storage_agent/store/block_map.h"
#include "storage_agent/store/disk_geometry.h"

namespace ropewalk {

struct JournalWrite {
  std::array<uint64_t, 2> offsets{};
  std::string bytes;
};

class Journal {
 public:
  // For a new disk. Its first write begins a generation, as does the first after Replay.
  Journal(DiskGeometry geometry, DiskId disk) : geometry_(geometry), disk_(disk) {}

  // Reads the newest generation, taking each record from whichever copy is sound, up to the first
  // that is sound in neither. Fails if that one is shown not to be the last, or cannot be read.
  absl::StatusOr<BlockMap> Replay(Device& device);

  // What to write so that `changes`, which `map` already holds, become durable.
  JournalWrite Append(const BlockChanges& changes, const BlockMap& map);

  // More would not fit in the first record of a generation.
  uint64_t most_blocks() const;

  // Records that Replay had to take from the second copy.
  int damaged_records() const { return damaged_records_; }

 private:
  DiskGeometry geometry_;
  DiskId disk_;
  uint64_t generation_ = 1;
  uint64_t sequence_ = 0;
  uint64_t position_ = 0;
  uint64_t limit_ = 0;  // Where this generation ends.
  int damaged_records_ = 0;
};

}  // namespace ropewalk
