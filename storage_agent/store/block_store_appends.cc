// BlockStore's methods for blocks that grow. An append never overwrites earlier bytes, so a crash
// during one cannot damage them.

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "storage_agent/store/block_store.h"

namespace ropewalk {

absl::StatusOr<BlockPlace> BlockStore::BeginAppend(BlockKey key, uint64_t length,
                                                   uint64_t keep_free_bytes) {
  const std::optional<BlockPlace> place = Find(key);
  if (length == 0 && !place && !append_slots_.contains(key)) {
    ASSIGN_OR_RETURN(const BlockPlace reserved, Reserve(kBlockBytes, keep_free_bytes));
    append_slots_[key] = {.unused = {reserved.offset, kStoredBlockBytes}, .writing = true};
    return BlockPlace{reserved.offset};
  }
  const auto slot = append_slots_.find(key);
  if (slot == append_slots_.end() || slot->second.writing || !place || place->length != length) {
    return absl::AbortedError(absl::StrFormat(
        "block %d cannot be appended to at %d; the disk may have failed, or its agent restarted",
        key.index, length));
  }
  slot->second.writing = true;
  ++reserved_blocks_;
  return *place;
}

bool BlockStore::FinishAppend(BlockKey key, std::optional<BlockPlace> grown) {
  AppendSlot& slot = append_slots_.at(key);
  slot.writing = false;
  --reserved_blocks_;
  const std::optional<BlockPlace> before = Find(key);
  const bool counts = grown && !slot.closed;
  if (counts) {
    grown->damaged = before && before->damaged;
    contents_.blocks[key] = changes_.added[key] = *grown;
    before ? grown_.push_back({key, *before}) : unsynced_.push_back(key);
    const uint64_t stored = StoredBytes(grown->length);
    slot.unused = {grown->offset + stored, kStoredBlockBytes - stored};
  }
  if (slot.closed || slot.unused.bytes == 0 || (!counts && !before)) CloseAppendSlot(key);
  return counts;
}

void BlockStore::EndAppends(ObjectId object) {
  std::vector<BlockKey> keys;
  for (auto [slot, last] = BlocksOf(append_slots_, object); slot != last; ++slot)
    keys.push_back(slot->first);
  for (const BlockKey key : keys) CloseAppendSlot(key);
}

void BlockStore::CloseAppendSlot(BlockKey key) {
  const auto slot = append_slots_.find(key);
  if (slot == append_slots_.end()) return;
  slot->second.closed = true;
  if (slot->second.writing) return;
  if (const Extent unused = slot->second.unused; unused.bytes > 0)
    allocator_.Free(unused.offset, unused.bytes);
  append_slots_.erase(slot);
}

void BlockStore::ForgetAppends() {
  for (const auto& [key, before] : std::exchange(grown_, {})) {
    const auto block = contents_.blocks.find(key);
    if (block == contents_.blocks.end() || block->second.offset != before.offset ||
        block->second.length <= before.length)
      continue;
    const uint64_t kept = StoredBytes(before.length);
    freed_.push_back({before.offset + kept, StoredBytes(block->second.length) - kept});
    block->second.length = before.length;
    block->second.tail_checksum = before.tail_checksum;
    changes_.added[key] = block->second;
    CloseAppendSlot(key);
  }
}

}  // namespace ropewalk
