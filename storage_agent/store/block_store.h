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
absl::StatusOr<Superblock> FormatDisk(Device& device, const Clock& clock, ClusterId cluster,
                                      const DiskProfile* known = nullptr);

class BlockStore {
 public:
  // Blocks that have been appended to, each as it was before; the oldest first.
  using GrownBlocks = std::vector<std::pair<BlockKey, BlockPlace>>;

  // Changes on their way to the journal.
  struct Commit {
    JournalWrite write;
    std::vector<BlockKey> written;
    std::vector<ObjectId> deleted;
    std::vector<Extent> freed;
    GrownBlocks grown;
  };

  // Replays the journal, and writes nothing.
  static absl::StatusOr<BlockStore> Load(Device& device, const Superblock& superblock);
  // Loads, then begins a new generation, which mends whichever copy was damaged.
  static absl::StatusOr<BlockStore> Mount(Device& device, const Superblock& superblock);

  // Space for a block of `length`. It must come back through Add, Replace or Abandon.
  absl::StatusOr<BlockPlace> Reserve(uint64_t length, uint64_t keep_free_bytes = 0);
  // False, having abandoned the space, if the block is already there.
  bool Add(BlockKey key, BlockPlace place);
  void Replace(BlockKey key, BlockPlace place);
  void Abandon(BlockPlace place);

  // A block that is appended to has a whole slot until its appends end, or the disk is mounted
  // again. Returns the block so far, which must have `length`. FinishAppend must follow.
  absl::StatusOr<BlockPlace> BeginAppend(BlockKey key, uint64_t length, uint64_t keep_free_bytes);
  // With the longer block, if it was written. False unless it now counts.
  bool FinishAppend(BlockKey key, std::optional<BlockPlace> grown);
  void EndAppends(ObjectId object);

  // The space is free once the deletion is durable: until then a crash would bring the blocks back.
  void Delete(ObjectId object);
  // Records what a read of `place` found. False if that is no news, or the block is no longer
  // there.
  bool SetDamaged(BlockKey key, BlockPlace place, bool damaged);

  // All or none.
  absl::Status SetLabels(LabelMap labels, CatalogMark mark);
  void SetScrubMark(ScrubMark mark) { contents_.scrub = mark; }

  std::optional<BlockPlace> Find(BlockKey key) const;
  // Those that are not damaged.
  uint64_t CountSoundBlocks(ObjectId object) const;
  const DiskContents& contents() const { return contents_; }
  const absl::btree_set<BlockKey>& damaged() const { return damaged_; }

  // One commit at a time. It ends in FinishCommit or FailCommit.
  Commit BeginCommit();
  void FinishCommit(const Commit& commit);
  void FailCommit(const Commit& commit);
  // After a fault, nobody knows what became of the blocks that are not yet durable.
  void ForgetUnsynced();
  // Has the next commit write everything anew.
  void RewriteJournal() { journal_.EndGeneration(); }
  const JournalExtent& durable_journal() const { return durable_journal_; }

  const Allocator& space() const { return allocator_; }
  bool journal_is_full() const;
  // Metadata records that were found damaged at loading, and that mounting mends.
  int mended_records() const { return mended_records_; }

 private:
  explicit BlockStore(const Superblock& superblock);
  void CloseAppendSlot(BlockKey key);
  void ForgetAppends();
  // Its space is free after the next commit.
  void Drop(BlockKey key);

  Journal journal_;
  JournalExtent durable_journal_;
  Allocator allocator_;
  DiskContents contents_;
  absl::btree_set<BlockKey> damaged_;
  uint64_t label_bytes_ = 0;
  BlockChanges changes_;
  std::vector<BlockKey> unsynced_;
  std::vector<Extent> freed_;
  absl::btree_map<BlockKey, AppendSlot> append_slots_;
  GrownBlocks grown_;
  uint64_t reserved_blocks_ = 0;
  int mended_records_ = 0;
};

}  // namespace ropewalk
