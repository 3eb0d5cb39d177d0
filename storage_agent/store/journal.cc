#include "storage_agent/store/journal.h"

#include <optional>

#include "common/check.h"
#include "common/errors.h"
#include "ropewalk/internal/v1/disk.pb.h"
#include "storage_agent/device/blocking_io.h"
#include "storage_agent/store/checksum.h"

namespace ropewalk {
namespace {

using internal::v1::JournalRecord;

constexpr uint64_t kLongestEncodedBlock = 46;
// Changes are replayed a record at a time, so this bounds the time that mounting takes.
constexpr uint64_t kMostChangeBytes = 16 * kMiB;
constexpr uint64_t kLookAheadBytes = kMiB;

std::string EncodeRecord(uint64_t generation, uint64_t sequence,
                         const std::vector<ObjectId>& deleted, const BlockMap& added,
                         const LabelMap& labels, const DiskContents& marks, DiskId disk) {
  JournalRecord record;
  record.set_generation(generation);
  record.set_sequence(sequence);
  record.mutable_catalog()->set_epoch(marks.catalog.epoch);
  record.mutable_catalog()->set_revision(marks.catalog.revision);
  record.mutable_scrub()->set_running(marks.scrub.running);
  record.mutable_scrub()->set_object_id(Raw(marks.scrub.next.object));
  record.mutable_scrub()->set_index(marks.scrub.next.index);
  record.mutable_scrub()->set_began_unix_seconds(marks.scrub.began_unix_seconds);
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
    block->set_damaged(place.damaged);
    record.AppendToString(&body);
  }
  record.Clear();
  auto* stored = record.add_labels();
  for (const auto& [object, label] : labels) {
    stored->set_object_id(Raw(object));
    stored->set_label(label);
    record.AppendToString(&body);
  }
  return FrameRecord(body, Raw(disk));
}

struct FoundRecord {
  JournalRecord record;
  uint64_t bytes = 0;
  size_t hash = 0;  // Unlike its checksum, this covers its padding.
};

// NOT_FOUND if what lies there is not a sound record; any other error is the device's.
absl::StatusOr<FoundRecord> ReadRecord(Device& device, uint64_t offset, uint64_t room,
                                       DiskId disk) {
  absl::Status none = absl::NotFoundError("no record");
  if (room == 0) return none;
  ASSIGN_OR_RETURN(std::string bytes, ReadSectors(device, offset, kSectorBytes));
  const std::optional<uint64_t> size = RecordBytes(bytes);
  if (!size || *size > room) return none;
  if (*size > kSectorBytes) {
    ASSIGN_OR_RETURN(bytes, ReadSectors(device, offset, *size));
  }
  const std::optional<Record> framed = UnframeRecord(bytes, Raw(disk));
  FoundRecord found{{}, *size, std::hash<std::string>()(bytes)};
  if (!framed || !found.record.ParseFromString(framed->body)) return none;
  return found;
}

// What was read at one position in each of an area's two copies.
using RecordCopies = std::array<absl::StatusOr<FoundRecord>, 2>;

// Fails if neither copy could be read. Treating that as the journal's end would drop records that
// another try may find.
absl::Status CheckReadable(const RecordCopies& copies) {
  for (const auto& copy : copies) {
    if (copy.ok() || absl::IsNotFound(copy.status())) return absl::OkStatus();
  }
  return InContext("neither copy of its journal can be read", copies[0].status());
}

// Whether a record of `generation` lies shortly after `position`. Each record is durable before
// the next is written, so that shows the one at `position` to be lost and not merely torn.
bool LaterRecordExists(Device& device, const DiskGeometry& geometry, DiskId disk,
                       uint64_t generation, uint64_t position) {
  const uint64_t room = geometry.journal_bytes - position;
  if (room == 0) return false;
  for (const uint64_t copy : geometry.JournalCopies(generation)) {
    const uint64_t start = copy + position;
    const std::string ahead =
        ReadSectors(device, start, std::min(room, kLookAheadBytes)).value_or("");
    for (uint64_t at = kSectorBytes; at < ahead.size(); at += kSectorBytes) {
      const auto framed = UnframeRecord(absl::string_view(ahead).substr(at), Raw(disk));
      JournalRecord record;
      if (framed && record.ParseFromString(framed->body) && record.generation() == generation) {
        return true;
      }
    }
  }
  return false;
}

void ApplyRecord(const JournalRecord& record, DiskContents& contents) {
  for (const uint64_t object : record.deleted_objects()) {
    const auto [first, last] = BlocksOf(contents.blocks, ObjectId{object});
    contents.blocks.erase(first, last);
    contents.labels.erase(ObjectId{object});
  }
  for (const auto& block : record.added()) {
    contents.blocks[{ObjectId{block.object_id()}, block.index()}] = {
        block.offset(), block.length(), block.tail_checksum(), block.damaged()};
  }
  for (const auto& stored : record.labels())
    contents.labels[ObjectId{stored.object_id()}] = stored.label();
  contents.catalog = {record.catalog().epoch(), record.catalog().revision()};
  const auto& scrub = record.scrub();
  contents.scrub = {
      scrub.running(), {ObjectId{scrub.object_id()}, scrub.index()}, scrub.began_unix_seconds()};
}

}  // namespace

absl::StatusOr<DiskContents> Journal::Replay(Device& device) {
  const auto read = [&](uint64_t generation, size_t copy, uint64_t position) {
    return ReadRecord(device, geometry_.JournalCopies(generation)[copy] + position,
                      geometry_.journal_bytes - position, disk_);
  };
  uint64_t newest = 0;
  for (const uint64_t area : {0, 1}) {
    const RecordCopies heads = {read(area, 0, 0), read(area, 1, 0)};
    RETURN_IF_ERROR(CheckReadable(heads));
    for (const auto& head : heads) {
      if (head.ok()) newest = std::max(newest, head->record.generation());
    }
  }
  absl::Status damaged =
      absl::DataLossError("both copies of its journal are damaged; it was left untouched");
  if (newest == 0 || LaterRecordExists(device, geometry_, disk_, newest + 1, 0)) return damaged;

  DiskContents contents;
  uint64_t position = 0;
  for (uint64_t sequence = 0;; ++sequence) {
    const auto is_next = [&](const absl::StatusOr<FoundRecord>& found) {
      return found.ok() && found->record.generation() == newest &&
             found->record.sequence() == sequence;
    };
    const RecordCopies copies = {read(newest, 0, position), read(newest, 1, position)};
    RETURN_IF_ERROR(CheckReadable(copies));
    const auto& found = copies[is_next(copies[0]) ? 0 : 1];
    if (!is_next(found)) break;
    if (!is_next(copies[0]) || !is_next(copies[1]) || copies[0]->hash != copies[1]->hash)
      ++damaged_records_;
    ApplyRecord(found->record, contents);
    position += found->bytes;
  }
  if (position == 0 || LaterRecordExists(device, geometry_, disk_, newest, position))
    return damaged;
  generation_ = newest;
  position_ = limit_ = 0;
  return contents;
}

JournalWrite Journal::Append(const BlockChanges& changes, const DiskContents& contents) {
  std::string bytes = EncodeRecord(generation_, sequence_, changes.deleted, changes.added,
                                   changes.labels, contents, disk_);
  if (position_ + bytes.size() > limit_) {
    sequence_ = position_ = 0;
    bytes = EncodeRecord(++generation_, sequence_, {}, contents.blocks, contents.labels, contents,
                         disk_);
    limit_ = std::min(geometry_.journal_bytes, bytes.size() + kMostChangeBytes);
  }
  JournalWrite write{geometry_.JournalCopies(generation_), std::move(bytes)};
  for (uint64_t& offset : write.offsets) offset += position_;
  position_ += write.bytes.size();
  ++sequence_;
  return write;
}

void Journal::Retract() {
  if (sequence_ == 1) --generation_;
  EndGeneration();
}

uint64_t Journal::most_blocks(uint64_t label_bytes) const {
  const uint64_t room = geometry_.journal_bytes * 7 / 8;
  return (room - std::min(room, label_bytes)) / kLongestEncodedBlock;
}

bool Journal::Fits(uint64_t blocks, uint64_t label_bytes) const {
  return blocks * kLongestEncodedBlock + label_bytes + kSectorBytes <= geometry_.journal_bytes;
}

uint64_t Journal::EncodedBytes(const std::string& label) { return label.size() + 20; }

}  // namespace ropewalk
