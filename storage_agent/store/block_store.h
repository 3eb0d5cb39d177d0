// The state of one mounted disk: its blocks, its free space, and what is not yet durable. After
// mounting it does no I/O; it says what to write. One thread uses it.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "common/clock.h"
#include "storage_agent/store/allocator.h"
#include "storage_agent/store/block_map.h"
#include "storage_agent/store/journal.h"
#include "storage_agent/store/superblock.h"

namespace ropewalk {

// Claims a blank disk for a cluster, measures it and gives it an empty journal. If this is cut
// short the disk has a superblock with no profile, and may be formatted again.
absl::StatusOr<Superblock> FormatDisk(Device& device, const Clock& clock, ClusterId cluster);

class BlockStore {
 public:
  // Changes on their way to the journal.
  struct Commit {
    JournalWrite write;
    std::vector<ObjectId> deleted;
    std::vector<BlockPlace> freed;
  };

  // Replays the journal, then begins a new generation, which mends whichever copy was damaged.
  static absl::StatusOr<BlockStore> Mount(Device& device, const Superblock& superblock);

  // Space for a block of `length`. It must come back through Add or Abandon.
  absl::StatusOr<BlockPlace> Reserve(uint64_t length);
  // False, having abandoned the space, if the block is already there.
  bool Add(BlockKey key, BlockPlace place);
  void Abandon(BlockPlace place);

  // The space is free once the deletion is durable: until then a crash would bring the blocks back.
  void Delete(ObjectId object);

  std::optional<BlockPlace> Find(BlockKey key) const;
  uint64_t CountBlocks(ObjectId object) const;

  // One commit at a time.
  Commit BeginCommit();
  void FinishCommit(const Commit& commit);

  const Allocator& space() const { return allocator_; }
  // Metadata records that were found damaged at mounting, and mended.
  int mended_records() const { return mended_records_; }

 private:
  explicit BlockStore(const Superblock& superblock);

  Journal journal_;
  Allocator allocator_;
  BlockMap blocks_;
  BlockChanges changes_;
  std::vector<BlockPlace> freed_;
  uint64_t reserved_blocks_ = 0;
  int mended_records_ = 0;
};

}  // namespace ropewalk
