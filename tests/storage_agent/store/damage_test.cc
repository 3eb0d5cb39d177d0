// One test for each kind of damage in docs/disk-format.md.
#include <map>

#include "storage_agent/device/blocking_io.h"
#include "storage_agent/store/checksum.h"
#include "tests/common/seeds.h"
#include "tests/storage_agent/store/store_fixture.h"

namespace ropewalk {
namespace {

auto ReadsAt(uint64_t one, uint64_t other) {
  return [=](const DeviceOp& op) {
    return op.kind == DeviceOp::Kind::kRead && (op.offset == one || op.offset == other);
  };
}

class Damage : public testing::Test, protected ModelledStore {
 protected:
  using enum absl::StatusCode;

  void ExpectBothBlocksAfterMounting() {
    ASSERT_OK(Mount());
    EXPECT_EQ(Must(Get(KeyOf(1))), "one");
    EXPECT_EQ(Must(Get(KeyOf(2))), "two");
  }

  void ExpectRefusedUntouched(absl::StatusCode code, const char* words) {
    const auto before = device.sectors();
    EXPECT_THAT(Mount(), Fails(code, words));
    EXPECT_TRUE(device.sectors() == before);
  }

  void Corrupt(const JournalWrite& record) {
    for (const uint64_t copy : record.offsets) device.FlipBit(copy + 21);
  }

  const DiskGeometry geometry = superblock.geometry;
  const JournalWrite first = PutAndCommit(KeyOf(1), "one");
  const JournalWrite second = PutAndCommit(KeyOf(2), "two");
};

TEST_F(Damage, TornJournalTailIsDropped) {
  const uint64_t free_bytes = store->space().free_bytes();
  for (uint64_t index = 0; index < 400; ++index) ASSERT_OK(Put(KeyOf(3, index), "three"));
  const JournalWrite torn = Must(Commit());
  ASSERT_GT(torn.bytes.size(), kSectorBytes);
  for (const uint64_t copy : torn.offsets) Wipe(copy + kSectorBytes, kSectorBytes);
  ExpectBothBlocksAfterMounting();
  EXPECT_EQ(store->CountSoundBlocks(ObjectId{3}), 0);
  EXPECT_EQ(store->space().free_bytes(), free_bytes);
}

TEST_F(Damage, EitherJournalCopyLostIsMended) {
  for (const uint64_t copy : {kSectorBytes, geometry.data_end()}) {
    Wipe(copy, 2 * geometry.journal_bytes);
    ExpectBothBlocksAfterMounting();
  }
}

TEST_F(Damage, EachRecordComesFromWhicheverCopyIsSound) {
  device.FlipBit(first.offsets[0] + 22);
  device.FlipBit(second.offsets[1] + 22);
  ExpectBothBlocksAfterMounting();
  EXPECT_EQ(store->mended_records(), 2);
}

TEST_F(Damage, UnreadableJournalSectorComesFromTheOtherCopy) {
  FaultyDevice flaky(device, ReadsAt(first.offsets[0], second.offsets[1]));
  EXPECT_OK(BlockStore::Mount(flaky, superblock));
  ExpectBothBlocksAfterMounting();
}

TEST_F(Damage, RecordUnreadableInBothCopiesIsNotTakenForTheEnd) {
  for (const auto& copies : {second.offsets, geometry.JournalCopies(1)}) {
    FaultyDevice flaky(device, ReadsAt(copies[0], copies[1]));
    EXPECT_THAT(BlockStore::Mount(flaky, superblock), Fails(kInternal, "Input/output error"));
  }
  ExpectBothBlocksAfterMounting();
}

TEST_F(Damage, RecordLostFromBothCopiesMidJournalIsRefusedUntouched) {
  Corrupt(first);
  ExpectRefusedUntouched(kDataLoss, "both copies");
}

TEST_F(Damage, LostHeadOfAGenerationDoesNotBringBackTheOneBefore) {
  Corrupt({geometry.JournalCopies(1)});
  ExpectRefusedUntouched(kDataLoss, "both copies");
}

TEST_F(Damage, BothJournalCopiesLostIsRefusedUntouched) {
  Wipe(kSectorBytes, 2 * geometry.journal_bytes);
  Wipe(geometry.data_end(), 2 * geometry.journal_bytes);
  ExpectRefusedUntouched(kDataLoss, "both copies of its journal");
}

TEST_F(Damage, AnotherDisksJournalIsNotReplayed) {
  EXPECT_THAT(Journal(geometry, DiskId{99}).Replay(device), Fails(kDataLoss, "journal"));
}

TEST_F(Damage, JournalThatOverlapsTwoBlocksIsRefusedUntouched) {
  Journal journal(geometry, superblock.disk);
  DiskContents contents = Must(journal.Replay(device));
  BlockMap& map = contents.blocks;
  map[KeyOf(3)] = *store->Find(KeyOf(1));
  const JournalWrite write = journal.Append({}, contents);
  ASSERT_OK(WriteSectors(device, write.offsets[0], write.bytes));
  ExpectRefusedUntouched(kDataLoss, "where none can be");
}

TEST_F(Damage, EitherSuperblockLostIsMended) {
  for (const uint64_t copy : {uint64_t{0}, geometry.backup_superblock(), uint64_t{0}}) {
    Wipe(copy, kSectorBytes);
    ExpectBothBlocksAfterMounting();
    EXPECT_EQ(store->mended_records(), 1);
  }
}

TEST_F(Damage, BothSuperblocksLostIsRefusedUntouched) {
  Corrupt({{0, geometry.backup_superblock()}});
  ExpectRefusedUntouched(kDataLoss, "both copies of its superblock");
}

TEST_F(Damage, UnknownVersionIsRefusedUntouched) {
  ASSERT_OK(WriteSectors(device, 0, FrameRecord("anything", 0, kDiskFormatVersion + 1)));
  ExpectRefusedUntouched(kFailedPrecondition, "disk format 2");
}

TEST_F(Damage, DiskReusedByAnotherOwnerIsNotReclaimedFromItsLastSector) {
  ASSERT_OK(WriteSectors(device, 0, std::string(2 * kSectorBytes, 'x')));
  ExpectRefusedUntouched(kNotFound, "not a Ropewalk disk");
}

TEST_F(Damage, ShrunkenDiskIsRefusedUntouched) {
  DiskProfile smaller = *superblock.profile;
  smaller.capacity_bytes /= 2;
  device.SetCost(DiskCost(smaller));
  ExpectRefusedUntouched(kDataLoss, "is now only 128.0 MiB");
}

TEST_F(Damage, FlippedDataBitGivesDataLossForItsPieceOnly) {
  const std::string bytes = Dice(0).Bytes(2 * kPieceBytes + 100);
  ASSERT_OK(Put(KeyOf(3), bytes));
  // In the data of a full piece, in its checksum, and in the short last piece.
  for (const uint64_t at : {kStoredPieceBytes, 2 * kStoredPieceBytes - 1, 2 * kStoredPieceBytes}) {
    device.FlipBit(store->Find(KeyOf(3))->offset + at);
    EXPECT_THAT(Get(KeyOf(3)), Fails(kDataLoss, "checksum"));
    EXPECT_TRUE(Must(Get(KeyOf(3), 0, kPieceBytes)) == bytes.substr(0, kPieceBytes));
    device.FlipBit(store->Find(KeyOf(3))->offset + at);
  }
}

TEST_F(Damage, SoundPieceInTheWrongPlaceGivesDataLoss) {
  ASSERT_OK(Put(KeyOf(3), Dice(0).Bytes(2 * kPieceBytes)));
  const uint64_t offset = store->Find(KeyOf(3))->offset;
  const std::string piece = Must(ReadSectors(device, offset, kStoredPieceBytes));
  ASSERT_OK(WriteSectors(device, offset + kStoredPieceBytes, piece));
  EXPECT_THAT(Get(KeyOf(3)), Fails(kDataLoss, "piece 1"));
}

// Mounting writes over the older area, so the newer must not be in the disk's cache alone.
TEST(PowerCut, WhileMountingAfterAnInterruptedMountLosesNothing) {
  ForSeeds(40, [](Dice& dice) {
    ModelledStore disk;
    for (uint64_t index = 0; index < 200; ++index) ASSERT_OK(disk.Put(KeyOf(1, index), "x"));
    ASSERT_OK(disk.Commit());
    for (int killed = 0; killed < 2; ++killed) {
      // The process dies between writing a new generation and flushing it.
      FaultyDevice dying(disk.device, [wrote = false](const DeviceOp& op) mutable {
        wrote |= op.kind == DeviceOp::Kind::kWrite;
        return wrote && op.kind == DeviceOp::Kind::kFlush;
      });
      ASSERT_FALSE(BlockStore::Mount(dying, disk.superblock).ok());
    }
    disk.device.CutPower([&] { return dice.OneIn(2); });
    ASSERT_OK(disk.Mount());
    ASSERT_EQ(disk.store->CountSoundBlocks(ObjectId{1}), 200);
  });
}

TEST(PowerCut, AtAnyMomentLeavesTheLastCommitOrTheOneUnderWay) {
  ForSeeds(30, [](Dice& dice) {
    using Contents = std::map<BlockKey, std::string>;
    constexpr uint64_t kObjects = 6;
    constexpr uint64_t kBlocks = 4;
    ModelledStore disk;
    Contents committed;
    for (int life = 0; life < 6; ++life) {
      Contents latest = committed;
      disk.device.FailAfter(dice.Below(120));
      for (bool powered = true; powered;) {
        const BlockKey key = KeyOf(1 + dice.Below(kObjects), dice.Below(kBlocks));
        if (dice.OneIn(3)) {
          powered = disk.Commit().ok();
          if (powered) committed = latest;
          if (powered && dice.OneIn(4)) powered = disk.Mount().ok();
        } else if (latest.contains(key)) {
          disk.store->Delete(key.object);
          std::erase_if(latest, [&](const auto& one) { return one.first.object == key.object; });
        } else {
          powered = disk.Put(key, latest[key] = dice.Bytes(1 + dice.Below(9000))).ok();
        }
      }
      disk.device.CutPower([&] { return dice.OneIn(2); });
      ASSERT_OK(disk.Mount());
      Contents found;
      uint64_t used = 0;
      for (uint64_t i = 0; i < kObjects * kBlocks; ++i) {
        const BlockKey key = KeyOf(1 + i / kBlocks, i % kBlocks);
        if (disk.store->Find(key)) used += StoredBytes((found[key] = Must(disk.Get(key))).size());
      }
      ASSERT_TRUE(found == committed || found == latest);
      ASSERT_EQ(disk.store->space().free_bytes() + used, disk.store->space().capacity_bytes());
      committed = found;
    }
  });
}

}  // namespace
}  // namespace ropewalk
