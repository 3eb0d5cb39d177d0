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

// A record that the caller must write at both `offsets`.
struct JournalWrite {
  std::array<uint64_t, 2> offsets{};
  std::string bytes;
};

// The part of a generation that has been written.
struct JournalExtent {
  uint64_t generation = 0;
  std::array<uint64_t, 2> offsets{};
  uint64_t bytes = 0;
};

class Journal {
 public:
  // Makes the journal of a new disk; for an existing one, call Replay next. Either way the first
  // Append begins a generation.
  Journal(DiskGeometry geometry, DiskId disk) : geometry_(geometry), disk_(disk) {}

  // Returns the contents that the newest generation describes. Takes each record from whichever
  // copy is intact, and stops at the first that is intact in neither, as the torn end of the
  // journal. Fails if a later record shows that it was not the end, or if neither copy can be read.
  // Blocks.
  absl::StatusOr<DiskContents> Replay(Device& device);

  // Returns the write that makes `changes` durable. `contents` must already include them; it is
  // written whole when a generation begins.
  JournalWrite Append(const BlockChanges& changes, const DiskContents& contents);

  // Makes the next Append begin a generation.
  void EndGeneration() { limit_ = 0; }

  // Records that the last Append's write may have failed. The next Append then begins a generation,
  // in the area that does not hold the last durable one.
  void Retract();

  // Returns the part of the present generation that Append has filled.
  JournalExtent extent() const {
    return {generation_, geometry_.JournalCopies(generation_), position_};
  }

  // Returns how many blocks the disk may hold beside `label_bytes` of labels. A generation's first
  // record lists everything and must fit in an area. Blocks may fill only 7/8 of it, which leaves
  // room for their labels to follow.
  uint64_t most_blocks(uint64_t label_bytes = 0) const;

  // Returns whether a record that lists this many blocks and bytes of labels fits in an area.
  bool Fits(uint64_t blocks, uint64_t label_bytes) const;

  // Returns the most that `label` adds to a record. `label_bytes` above is a sum of these.
  static uint64_t EncodedBytes(const std::string& label);

  // Returns how many records Replay found damaged in one copy.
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
