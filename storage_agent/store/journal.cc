#include "storage_agent/store/journal.h"

#include <optional>

#include "ropewalk/internal/v1/disk.pb.h"
#include "storage_agent/device/blocking_io.h"
#include "storage_agent/store/checksum.h"

namespace ropewalk {
namespace {

using internal::v1::JournalRecord;

constexpr uint64_t kLongestEncodedBlock = 44;
// Changes are replayed a record at a time, so this bounds the time that mounting takes.
constexpr uint64_t kMostChangeBytes = 16 * kMiB;

std::string EncodeRecord(uint64_t generation, uint64_t sequence,
                         const std::vector<ObjectId>& deleted, const BlockMap& added, DiskId disk) {
  JournalRecord record;
  record.set_generation(generation);
  record.set_sequence(sequence);
  for (const ObjectId object : deleted) record.add_deleted_objects(Raw(object));
  // Encoded messages concatenate, so a map of millions is never held as one message.
  std::string body = record.SerializeAsString();
  record.Clear();
  auto* block = record.add_added();
  for (const auto& [key, place] : added) {
    block->set_object_id(Raw(key.object));
    block->set_index(key.index);
    block->set_offset(place.offset);
    block->set_length(place.length);
    block->set_tail_checksum(place.tail_checksum);
    record.AppendToString(&body);
  }
  return FrameRecord(body, Raw(disk));
}

struct FoundRecord {
  JournalRecord record;
  uint64_t bytes = 0;
};

std::optional<FoundRecord> ReadRecord(Device& device, uint64_t offset, uint64_t room, DiskId disk) {
  if (room == 0) return std::nullopt;
  absl::StatusOr<std::string> bytes = ReadSectors(device, offset, kSectorBytes);
  const std::optional<uint64_t> size = bytes.ok() ? RecordBytes(*bytes) : std::nullopt;
  if (!size || *size > room) return std::nullopt;
  if (*size > kSectorBytes) bytes = ReadSectors(device, offset, *size);
  const std::optional<Record> framed = bytes.ok() ? UnframeRecord(*bytes, Raw(disk)) : std::nullopt;
  FoundRecord found{{}, *size};
  if (!framed || !found.record.ParseFromString(framed->body)) return std::nullopt;
  return found;
}

void ApplyRecord(const JournalRecord& record, BlockMap& map) {
  for (const uint64_t object : record.deleted_objects()) {
    const auto [first, last] = BlocksOf(map, ObjectId{object});
    map.erase(first, last);
  }
  for (const auto& block : record.added()) {
    map[{ObjectId{block.object_id()}, block.index()}] = {block.offset(), block.length(),
                                                         block.tail_checksum()};
  }
}

}  // namespace

absl::StatusOr<BlockMap> Journal::Replay(Device& device) {
  uint64_t newest = 0;
  for (const uint64_t area : {0, 1}) {
    for (const uint64_t copy : geometry_.JournalCopies(area)) {
      if (const auto found = ReadRecord(device, copy, geometry_.journal_bytes, disk_)) {
        newest = std::max(newest, found->record.generation());
      }
    }
  }
  if (newest == 0) return absl::DataLossError("both copies of its journal are damaged");

  BlockMap map;
  const auto copies = geometry_.JournalCopies(newest);
  for (uint64_t sequence = 0, position = 0;; ++sequence) {
    const auto read = [&](uint64_t copy) {
      auto found = ReadRecord(device, copy + position, geometry_.journal_bytes - position, disk_);
      const bool next =
          found && found->record.generation() == newest && found->record.sequence() == sequence;
      return next ? std::move(found) : std::nullopt;
    };
    std::optional<FoundRecord> found = read(copies[0]);
    if (!found) {
      found = read(copies[1]);
      if (!found) break;
      ++damaged_records_;
    }
    ApplyRecord(found->record, map);
    position += found->bytes;
  }
  generation_ = newest;
  position_ = limit_ = 0;
  return map;
}

JournalWrite Journal::Append(const BlockChanges& changes, const BlockMap& map) {
  std::string bytes = EncodeRecord(generation_, sequence_, changes.deleted, changes.added, disk_);
  if (position_ + bytes.size() > limit_) {
    sequence_ = position_ = 0;
    bytes = EncodeRecord(++generation_, sequence_, {}, map, disk_);
    limit_ = std::min(geometry_.journal_bytes, bytes.size() + kMostChangeBytes);
  }
  JournalWrite write{geometry_.JournalCopies(generation_), std::move(bytes)};
  for (uint64_t& offset : write.offsets) offset += position_;
  position_ += write.bytes.size();
  ++sequence_;
  return write;
}

uint64_t Journal::most_blocks() const {
  return geometry_.journal_bytes * 7 / 8 / kLongestEncodedBlock;
}

}  // namespace ropewalk
