// Blocks that grow. An append goes after what is there and over nothing, so it cannot tear it.

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "storage_agent/store/block_store.h"

namespace ropewalk {

absl::StatusOr<BlockPlace> BlockStore::BeginAppend(BlockKey key, uint64_t length,
                                                   uint64_t keep_free_bytes) {
  const std::optional<BlockPlace> place = Find(key);
  if (length == 0 && !place && !rooms_.contains(key)) {
    ASSIGN_OR_RETURN(const BlockPlace slot, Reserve(kBlockBytes, keep_free_bytes));
    rooms_[key] = {.unused = {slot.offset, kStoredBlockBytes}, .writing = true};
    return BlockPlace{slot.offset};
  }
  const auto room = rooms_.find(key);
  if (room == rooms_.end() || room->second.writing || !place || place->length != length) {
    return absl::AbortedError(absl::StrFormat(
        "block %d cannot be appended to at %d; the disk may have failed, or its agent restarted",
        key.index, length));
  }
  room->second.writing = true;
  ++reserved_blocks_;
  return *place;
}

bool BlockStore::FinishAppend(BlockKey key, std::optional<BlockPlace> grown) {
  Room& room = rooms_.at(key);
  room.writing = false;
  --reserved_blocks_;
  const std::optional<BlockPlace> before = Find(key);
  const bool counts = grown && !room.closed;
  if (counts) {
    grown->damaged = before && before->damaged;
    contents_.blocks[key] = changes_.added[key] = *grown;
    before ? grown_.push_back({key, *before}) : unsynced_.push_back(key);
    const uint64_t stored = StoredBytes(grown->length);
    room.unused = {grown->offset + stored, kStoredBlockBytes - stored};
  }
  if (room.closed || room.unused.bytes == 0 || (!counts && !before)) CloseRoom(key);
  return counts;
}

void BlockStore::EndAppends(ObjectId object) {
  std::vector<BlockKey> keys;
  for (auto [room, last] = BlocksOf(rooms_, object); room != last; ++room)
    keys.push_back(room->first);
  for (const BlockKey key : keys) CloseRoom(key);
}

void BlockStore::CloseRoom(BlockKey key) {
  const auto room = rooms_.find(key);
  if (room == rooms_.end()) return;
  room->second.closed = true;
  if (room->second.writing) return;
  if (const Extent unused = room->second.unused; unused.bytes > 0)
    allocator_.Free(unused.offset, unused.bytes);
  rooms_.erase(room);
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
    CloseRoom(key);
  }
}

}  // namespace ropewalk
