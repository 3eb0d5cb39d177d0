#include "storage_agent/store/block_store.h"

#include <utility>

#include <algorithm>
#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "storage_agent/device/blocking_io.h"
#include "storage_agent/device/measure.h"

namespace ropewalk {
namespace {

absl::Status WriteJournalNow(Device& device, const JournalWrite& write) {
  for (const uint64_t offset : write.offsets) {
    RETURN_IF_ERROR(WriteSectors(device, offset, write.bytes));
  }
  return FlushDevice(device);
}

}  // namespace

absl::StatusOr<Superblock> FormatDisk(Device& device, const Clock& clock, ClusterId cluster,
                                      const DiskProfile* known) {
  Superblock superblock{cluster, DiskId{RandomId()}, DiskGeometry::For(device.size_bytes())};
  const DiskGeometry& geometry = superblock.geometry;
  RETURN_IF_ERROR(WriteSuperblock(device, superblock).status());
  ASSIGN_OR_RETURN(superblock.profile,
                   known != nullptr
                       ? *known
                       : MeasureDisk(device, clock, geometry.data_begin(), geometry.data_end()));
  superblock.profile_excludes_cache = true;
  RETURN_IF_ERROR(WriteJournalNow(device, Journal(geometry, superblock.disk).Append({}, {})));
  RETURN_IF_ERROR(WriteSuperblock(device, superblock).status());
  return superblock;
}

BlockStore::BlockStore(const Superblock& superblock)
    : journal_(superblock.geometry, superblock.disk),
      allocator_(superblock.geometry.data_begin(), superblock.geometry.slot_count()) {}

absl::StatusOr<BlockStore> BlockStore::Load(Device& device, const Superblock& superblock) {
  BlockStore store(superblock);
  ASSIGN_OR_RETURN(store.contents_, store.journal_.Replay(device));
  for (const auto& [key, place] : store.contents_.blocks) {
    if (place.damaged) store.damaged_.insert(key);
    if (place.offset % kSectorBytes != 0 ||
        !store.allocator_.Claim(place.offset, StoredBytes(place.length))) {
      return absl::DataLossError(absl::StrCat("its journal puts a block of object ",
                                              HexId(Raw(key.object)), " where none can be"));
    }
  }
  for (const auto& [object, label] : store.contents_.labels)
    store.label_bytes_ += Journal::EncodedBytes(label);
  store.mended_records_ = store.journal_.damaged_records();
  return store;
}

absl::StatusOr<BlockStore> BlockStore::Mount(Device& device, const Superblock& superblock) {
  ASSIGN_OR_RETURN(BlockStore store, Load(device, superblock));
  // What was replayed may be in the disk's cache alone, if its writer was killed before flushing.
  RETURN_IF_ERROR(FlushDevice(device));
  ASSIGN_OR_RETURN(const int superblocks, WriteSuperblock(device, superblock));
  store.mended_records_ += superblocks;
  const Commit commit = store.BeginCommit();
  RETURN_IF_ERROR(WriteJournalNow(device, commit.write));
  store.FinishCommit(commit);
  return store;
}

bool BlockStore::journal_is_full() const {
  return contents_.blocks.size() + reserved_blocks_ >= journal_.most_blocks(label_bytes_);
}

absl::StatusOr<BlockPlace> BlockStore::Reserve(uint64_t length, uint64_t keep_free_bytes,
                                               std::optional<ObjectId> train_of) {
  if (journal_is_full()) {
    return absl::ResourceExhaustedError(
        absl::StrCat("it is full: its journal can list no more than ",
                     journal_.most_blocks(label_bytes_), " blocks"));
  }
  if (keep_free_bytes > 0 && allocator_.free_bytes() < StoredBytes(length) + keep_free_bytes) {
    return absl::ResourceExhaustedError(
        "it is full, but for the space held for recordings; remove a title or add a disk");
  }
  const std::optional<uint64_t> offset = train_of && length == kBlockBytes
                                             ? allocator_.AllocateInTrain(Raw(*train_of))
                                             : allocator_.Allocate(StoredBytes(length));
  if (!offset) return absl::ResourceExhaustedError("it is full; remove a title or add a disk");
  ++reserved_blocks_;
  return BlockPlace{*offset, static_cast<uint32_t>(length)};
}

bool BlockStore::Add(BlockKey key, BlockPlace place) {
  const bool fresh = !contents_.blocks.contains(key);
  fresh ? Replace(key, place) : Abandon(place);
  return fresh;
}

void BlockStore::Replace(BlockKey key, BlockPlace place) {
  Drop(key);
  --reserved_blocks_;
  contents_.blocks[key] = changes_.added[key] = place;
  unsynced_.push_back(key);
}

void BlockStore::Drop(BlockKey key) {
  if (const auto block = contents_.blocks.extract(key))
    freed_.push_back({block.mapped().offset, StoredBytes(block.mapped().length)});
  CloseAppendSlot(key);
  changes_.added.erase(key);
  damaged_.erase(key);
}

void BlockStore::Abandon(BlockPlace place) {
  --reserved_blocks_;
  allocator_.Free(place.offset, StoredBytes(place.length));
}

void BlockStore::Delete(ObjectId object) {
  EndAppends(object);
  EndTrain(object);
  for (;;) {
    const auto block = contents_.blocks.lower_bound({object, 0});
    if (block == contents_.blocks.end() || block->first.object != object) break;
    Drop(block->first);
  }
  if (const auto label = contents_.labels.extract(object))
    label_bytes_ -= Journal::EncodedBytes(label.mapped());
  changes_.labels.erase(object);
  changes_.deleted.push_back(object);
}

bool BlockStore::SetDamaged(BlockKey key, BlockPlace place, bool damaged) {
  const auto block = contents_.blocks.find(key);
  if (block == contents_.blocks.end() || block->second.offset != place.offset ||
      block->second.damaged == damaged)
    return false;
  block->second.damaged = damaged;
  changes_.added[key] = block->second;
  if (damaged) {
    damaged_.insert(key);
  } else {
    damaged_.erase(key);
  }
  return true;
}

absl::Status BlockStore::SetLabels(LabelMap labels, CatalogMark mark) {
  uint64_t bytes = label_bytes_;
  for (const auto& [object, label] : labels) {
    bytes += Journal::EncodedBytes(label);
    const auto old = contents_.labels.find(object);
    if (old != contents_.labels.end()) bytes -= Journal::EncodedBytes(old->second);
  }
  if (!journal_.Fits(contents_.blocks.size() + reserved_blocks_, bytes)) {
    return absl::ResourceExhaustedError("its journal has no room for more labels");
  }
  label_bytes_ = bytes;
  for (auto& [object, label] : labels)
    contents_.labels[object] = changes_.labels[object] = std::move(label);
  contents_.catalog = mark;
  return absl::OkStatus();
}

std::optional<BlockPlace> BlockStore::Find(BlockKey key) const {
  const auto found = contents_.blocks.find(key);
  return found == contents_.blocks.end() ? std::nullopt : std::optional(found->second);
}

uint64_t BlockStore::CountSoundBlocks(ObjectId object) const {
  const auto [first, last] = BlocksOf(contents_.blocks, object);
  return std::count_if(first, last, [](const auto& block) { return !block.second.damaged; });
}

bool BlockStore::IsInTrains(ObjectId object) const {
  // One extra seek in this many blocks costs a hard disk half a per cent of its time.
  constexpr uint64_t kBlocksForEachBreak = 32;
  uint64_t blocks = 0;
  uint64_t breaks = 0;
  uint64_t next_offset = 0;
  for (auto [block, last] = BlocksOf(contents_.blocks, object); block != last; ++block, ++blocks) {
    const BlockPlace& place = block->second;
    if (blocks % kBlocksInTrain != 0 && place.length == kBlockBytes && place.offset != next_offset)
      ++breaks;
    next_offset = place.offset + kStoredBlockBytes;
  }
  return breaks <= blocks / kBlocksForEachBreak;
}

BlockStore::Commit BlockStore::BeginCommit() {
  BlockChanges changes = std::exchange(changes_, {});
  return {journal_.Append(changes, contents_), std::exchange(unsynced_, {}),
          std::move(changes.deleted), std::exchange(freed_, {}), std::exchange(grown_, {})};
}

void BlockStore::FinishCommit(const Commit& commit) {
  durable_journal_ = journal_.extent();
  for (const Extent& extent : commit.freed) allocator_.Free(extent.offset, extent.bytes);
}

void BlockStore::FailCommit(const Commit& commit) {
  journal_.Retract();
  unsynced_.insert(unsynced_.end(), commit.written.begin(), commit.written.end());
  changes_.deleted.insert(changes_.deleted.end(), commit.deleted.begin(), commit.deleted.end());
  freed_.insert(freed_.end(), commit.freed.begin(), commit.freed.end());
  grown_.insert(grown_.begin(), commit.grown.begin(), commit.grown.end());
}

void BlockStore::ForgetUnsynced() {
  ForgetAppends();
  for (const BlockKey key : std::exchange(unsynced_, {})) Drop(key);
  RewriteJournal();
}

}  // namespace ropewalk
