#include "tests/storage_agent/store/store_fixture.h"

#include "storage_agent/device/blocking_io.h"
#include "storage_agent/store/pieces.h"

namespace ropewalk {
namespace {

DiskProfile SmallDiskProfile(uint64_t disk_bytes) {
  return {disk_bytes, {ByteRate::BytesPerSecond(100e6)}, {{0, absl::Milliseconds(10)}}};
}

}  // namespace

// Measuring is left out, as it would fill the test's memory with samples.
ModelledStore::ModelledStore(uint64_t disk_bytes)
    : device(clock, DiskCost(SmallDiskProfile(disk_bytes))),
      superblock{ClusterId{1}, DiskId{2}, DiskGeometry::For(disk_bytes),
                 SmallDiskProfile(disk_bytes)} {
  const JournalWrite first = Journal(superblock.geometry, superblock.disk).Append({}, {});
  for (const uint64_t offset : first.offsets) EXPECT_OK(WriteSectors(device, offset, first.bytes));
  EXPECT_OK(WriteSuperblock(device, superblock));
  EXPECT_OK(Mount());
}

absl::Status ModelledStore::Mount() {
  store.reset();
  ASSIGN_OR_RETURN(const Superblock found, ReadSuperblock(device));
  ASSIGN_OR_RETURN(store, BlockStore::Mount(device, found));
  return absl::OkStatus();
}

absl::Status ModelledStore::Put(BlockKey key, const std::string& bytes) {
  ASSIGN_OR_RETURN(BlockPlace place, store->Reserve(bytes.size()));
  std::string stored(StoredBytes(bytes.size()), '\0');
  absl::Cord rest(bytes);
  for (uint64_t piece = 0; !rest.empty(); ++piece) {
    place.tail_checksum = PackPiece(key, piece, rest, &stored[piece * kStoredPieceBytes]);
  }
  RETURN_IF_ERROR(WriteSectors(device, place.offset, stored));
  return store->Add(key, place) ? absl::OkStatus() : absl::AlreadyExistsError("it is there");
}

absl::StatusOr<std::string> ModelledStore::Get(BlockKey key, uint64_t offset,
                                               std::optional<uint64_t> length) {
  const std::optional<BlockPlace> place = store->Find(key);
  if (!place) return absl::NotFoundError("no such block");
  const PieceRange range(key, *place, offset, length.value_or(place->length - offset));
  ASSIGN_OR_RETURN(const std::string stored,
                   ReadSectors(device, range.disk_offset(), range.stored_bytes()));
  const auto pool = std::make_shared<BufferPool>();
  std::vector<Buffer> pieces;
  for (size_t at = 0; at < stored.size(); at += kStoredPieceBytes) {
    stored.copy(pieces.emplace_back(pool->Acquire()).data(), kStoredPieceBytes, at);
  }
  ASSIGN_OR_RETURN(const absl::Cord data, range.Unpack(std::move(pieces)));
  return std::string(data);
}

absl::StatusOr<JournalWrite> ModelledStore::Commit() {
  const BlockStore::Commit commit = store->BeginCommit();
  RETURN_IF_ERROR(FlushDevice(device));
  for (const uint64_t offset : commit.write.offsets) {
    RETURN_IF_ERROR(WriteSectors(device, offset, commit.write.bytes));
  }
  RETURN_IF_ERROR(FlushDevice(device));
  store->FinishCommit(commit);
  return commit.write;
}

JournalWrite ModelledStore::PutAndCommit(BlockKey key, const std::string& bytes) {
  EXPECT_OK(Put(key, bytes));
  return Must(Commit());
}

void ModelledStore::Wipe(uint64_t offset, uint64_t length) {
  EXPECT_OK(WriteSectors(device, offset, std::string(length, '\0')));
}

}  // namespace ropewalk
