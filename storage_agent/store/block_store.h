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

// Claims a blank disk for `cluster`, measures it unless its profile is `known`, and gives it an
// empty journal. Blocks. If this is cut short the disk has a superblock with no profile, and may be
// formatted again.
absl::StatusOr<Superblock> FormatDisk(Device& device, const Clock& clock, ClusterId cluster,
                                      const DiskProfile* known = nullptr);

class BlockStore {
 public:
  // One entry for each append, the oldest first, with the block's place before that append.
  using GrownBlocks = std::vector<std::pair<BlockKey, BlockPlace>>;

  // A batch of changes on its way to the journal. The caller writes `write`; the other fields are
  // for FinishCommit and FailCommit.
  struct Commit {
    JournalWrite write;
    std::vector<BlockKey> written;
    std::vector<ObjectId> deleted;
    std::vector<Extent> freed;
    GrownBlocks grown;
  };

  // Returns the store that the disk's journal describes. Blocks, and writes nothing.
  static absl::StatusOr<BlockStore> Load(Device& device, const Superblock& superblock);

  // As Load, but then rewrites the superblocks and the journal, which mends a damaged copy of
  // either.
  static absl::StatusOr<BlockStore> Mount(Device& device, const Superblock& superblock);

  // Takes space for a block of `length` bytes. The caller must pass the result to Add, Replace or
  // Abandon. Fails with RESOURCE_EXHAUSTED if the disk or its journal is full, or if less than
  // `keep_free_bytes` would be left. A full block goes in a train with the others of `train_of`.
  absl::StatusOr<BlockPlace> Reserve(uint64_t length, uint64_t keep_free_bytes = 0,
                                     std::optional<ObjectId> train_of = std::nullopt);

  // Gives up the slots that are kept for further blocks of `object`.
  void EndTrain(ObjectId object) { allocator_.EndTrain(Raw(object)); }

  // Records that the block `key` has been written to the reserved `place`. If the block already
  // exists, frees `place` and returns false.
  bool Add(BlockKey key, BlockPlace place);

  // As Add, but takes the place of any block with this key. The old space is freed by the next
  // commit.
  void Replace(BlockKey key, BlockPlace place);

  // Frees a reserved `place` that will not be used.
  void Abandon(BlockPlace place);

  // Starts an append to the block `key`, and returns the block's place so far. A `length` of zero
  // starts a new block, which keeps a whole slot until EndAppends or the next mount. Fails with
  // ABORTED unless the block is `length` long and open for appends. After a success the caller must
  // call FinishAppend.
  absl::StatusOr<BlockPlace> BeginAppend(BlockKey key, uint64_t length, uint64_t keep_free_bytes);

  // Ends an append. `grown` is the block's new place, or nothing if the write failed. Returns
  // whether the block was lengthened, which it is not if its appends were ended meanwhile.
  bool FinishAppend(BlockKey key, std::optional<BlockPlace> grown);

  // Refuses further appends to the blocks that `object` has, and frees the rest of their slots.
  void EndAppends(ObjectId object);

  // Removes the blocks and the label of `object`. Their space is freed only once the deletion is
  // durable, since until then a crash would bring them back.
  void Delete(ObjectId object);

  // Records whether a read of the block at `place` found it damaged. Returns false if that changes
  // nothing, or if the block is no longer there.
  bool SetDamaged(BlockKey key, BlockPlace place, bool damaged);

  // Adds or replaces `labels`, and sets the catalog mark. If the journal has no room for them all,
  // changes nothing and fails with RESOURCE_EXHAUSTED.
  absl::Status SetLabels(LabelMap labels, CatalogMark mark);

  // Records the scrubber's progress, for the next commit to store.
  void SetScrubMark(ScrubMark mark) { contents_.scrub = mark; }

  // Returns where the block is, or nothing if the disk does not have it.
  std::optional<BlockPlace> Find(BlockKey key) const;

  // Returns how many undamaged blocks of `object` the disk has.
  uint64_t CountSoundBlocks(ObjectId object) const;
  // Returns whether the full blocks of `object` lie in trains, but for very few.
  bool IsInTrains(ObjectId object) const;

  // Returns the blocks and labels, including those that are not yet durable.
  const DiskContents& contents() const { return contents_; }

  // Returns the blocks that are marked as damaged.
  const absl::btree_set<BlockKey>& damaged() const { return damaged_; }

  // Returns the changes since the last commit. The caller flushes the disk, writes the commit's
  // journal record, flushes again, and then calls FinishCommit or FailCommit. Only one commit may
  // be under way.
  Commit BeginCommit();

  // Records that `commit` is durable, and frees the space of what it deleted or replaced.
  void FinishCommit(const Commit& commit);

  // Records that `commit` may not be durable, so that the next commit includes its changes.
  void FailCommit(const Commit& commit);

  // Drops the blocks and appends that are not yet durable, since after a disk fault nobody knows
  // whether they were stored.
  void ForgetUnsynced();

  // Makes the next commit write the whole contents anew, rather than only the changes.
  void RewriteJournal() { journal_.EndGeneration(); }

  // Returns the part of the journal that had been written at the last successful commit.
  const JournalExtent& durable_journal() const { return durable_journal_; }

  const Allocator& space() const { return allocator_; }

  // Returns whether the journal can list no more blocks, whatever space is free.
  bool journal_is_full() const;

  // Returns how many metadata records were damaged in one copy. Mount has mended them; Load has
  // not.
  int mended_records() const { return mended_records_; }

 private:
  explicit BlockStore(const Superblock& superblock);
  void CloseAppendSlot(BlockKey key);

  // Shortens each block to what it was before the appends that are not yet durable.
  void ForgetAppends();

  // Removes a block. Its space is freed by the next commit.
  void Drop(BlockKey key);

  Journal journal_;
  JournalExtent durable_journal_;
  Allocator allocator_;
  DiskContents contents_;
  absl::btree_set<BlockKey> damaged_;
  uint64_t label_bytes_ = 0;
  // What the next commit must record, the new blocks that it makes durable, and the space that it
  // frees.
  BlockChanges changes_;
  std::vector<BlockKey> unsynced_;
  std::vector<Extent> freed_;
  absl::btree_map<BlockKey, AppendSlot> append_slots_;
  GrownBlocks grown_;
  uint64_t reserved_blocks_ = 0;  // Writes under way, each of which may need a journal entry.
  int mended_records_ = 0;
};

}  // namespace ropewalk
