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

// The part of a generation that has been written.
struct JournalExtent {
  uint64_t generation = 0;
  std::array<uint64_t, 2> offsets{};
  uint64_t bytes = 0;
};

class Journal {
 public:
  // For a new disk. Its first write begins a generation, as does the first after Replay.
  Journal(DiskGeometry geometry, DiskId disk) : geometry_(geometry), disk_(disk) {}

  // Reads the newest generation, taking each record from whichever copy is sound, up to the first
  // that is sound in neither. Fails if that one is shown not to be the last, or cannot be read.
  absl::StatusOr<DiskContents> Replay(Device& device);

  // What to write so that `changes`, which `contents` already holds, become durable.
  JournalWrite Append(const BlockChanges& changes, const DiskContents& contents);
  // Makes the next write begin a generation.
  void EndGeneration() { limit_ = 0; }
  // The last write may not be durable, so the next must not go over what came before it.
  void Retract();

  JournalExtent extent() const {
    return {generation_, geometry_.JournalCopies(generation_), position_};
  }

  // The first record of a generation lists everything, and must fit. Blocks stop short of that,
  // which leaves room for labels to follow them.
  uint64_t most_blocks(uint64_t label_bytes = 0) const;
  bool Fits(uint64_t blocks, uint64_t label_bytes) const;
  static uint64_t EncodedBytes(const std::string& label);

  // Records that Replay found damaged in one copy.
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
