#include "storage_agent/store/block_store.h"

#include <utility>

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

absl::StatusOr<Superblock> FormatDisk(Device& device, const Clock& clock, ClusterId cluster) {
  Superblock superblock{cluster, DiskId{RandomId()}, DiskGeometry::For(device.size_bytes())};
  const DiskGeometry& geometry = superblock.geometry;
  RETURN_IF_ERROR(WriteSuperblock(device, superblock).status());
  ASSIGN_OR_RETURN(superblock.profile,
                   MeasureDisk(device, clock, geometry.data_begin(), geometry.data_end()));
  RETURN_IF_ERROR(WriteJournalNow(device, Journal(geometry, superblock.disk).Append({}, {})));
  RETURN_IF_ERROR(WriteSuperblock(device, superblock).status());
  return superblock;
}

BlockStore::BlockStore(const Superblock& superblock)
    : journal_(superblock.geometry, superblock.disk),
      allocator_(superblock.geometry.data_begin(), superblock.geometry.slot_count()) {}

absl::StatusOr<BlockStore> BlockStore::Mount(Device& device, const Superblock& superblock) {
  BlockStore store(superblock);
  ASSIGN_OR_RETURN(store.blocks_, store.journal_.Replay(device));
  for (const auto& [key, place] : store.blocks_) {
    if (place.offset % kSectorBytes != 0 ||
        !store.allocator_.Claim(place.offset, StoredBytes(place.length))) {
      return absl::DataLossError(absl::StrCat("its journal puts a block of object ",
                                              HexId(Raw(key.object)), " where none can be"));
    }
  }
  // What was replayed may be in the disk's cache alone, if its writer was killed before flushing.
  RETURN_IF_ERROR(FlushDevice(device));
  ASSIGN_OR_RETURN(const int superblocks, WriteSuperblock(device, superblock));
  store.mended_records_ = superblocks + store.journal_.damaged_records();
  RETURN_IF_ERROR(WriteJournalNow(device, store.BeginCommit().write));
  return store;
}

absl::StatusOr<BlockPlace> BlockStore::Reserve(uint64_t length) {
  if (blocks_.size() + reserved_blocks_ >= journal_.most_blocks()) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "it is full: its journal can list no more than ", journal_.most_blocks(), " blocks"));
  }
  const std::optional<uint64_t> offset = allocator_.Allocate(StoredBytes(length));
  if (!offset) return absl::ResourceExhaustedError("it is full; remove a title or add a disk");
  ++reserved_blocks_;
  return BlockPlace{*offset, static_cast<uint32_t>(length)};
}

bool BlockStore::Add(BlockKey key, BlockPlace place) {
  if (!blocks_.emplace(key, place).second) {
    Abandon(place);
    return false;
  }
  --reserved_blocks_;
  changes_.added.emplace(key, place);
  return true;
}

void BlockStore::Abandon(BlockPlace place) {
  --reserved_blocks_;
  allocator_.Free(place.offset, StoredBytes(place.length));
}

void BlockStore::Delete(ObjectId object) {
  const auto [first, last] = BlocksOf(blocks_, object);
  for (auto block = first; block != last; ++block) freed_.push_back(block->second);
  blocks_.erase(first, last);
  const auto [first_added, last_added] = BlocksOf(changes_.added, object);
  changes_.added.erase(first_added, last_added);
  changes_.deleted.push_back(object);
}

std::optional<BlockPlace> BlockStore::Find(BlockKey key) const {
  const auto found = blocks_.find(key);
  return found == blocks_.end() ? std::nullopt : std::optional(found->second);
}

uint64_t BlockStore::CountBlocks(ObjectId object) const {
  const auto [first, last] = BlocksOf(blocks_, object);
  return std::distance(first, last);
}

BlockStore::Commit BlockStore::BeginCommit() {
  BlockChanges changes = std::exchange(changes_, {});
  return {journal_.Append(changes, blocks_), std::move(changes.deleted), std::exchange(freed_, {})};
}

void BlockStore::FinishCommit(const Commit& commit) {
  for (const BlockPlace& place : commit.freed) {
    allocator_.Free(place.offset, StoredBytes(place.length));
  }
}

}  // namespace ropewalk
