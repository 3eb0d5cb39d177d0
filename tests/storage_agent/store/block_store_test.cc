#include <map>
#include <numeric>
#include <set>

#include "tests/common/seeds.h"
#include "tests/storage_agent/store/store_fixture.h"

namespace ropewalk {
namespace {

TEST(Allocator, EveryZoneHasItsTurnAndAnyFiveBlocksLieAroundTheMiddle) {
  for (const uint64_t zones : {13, 20, 32}) {
    Allocator allocator(kMiB, 4 * zones);
    std::set<uint64_t> seen;
    std::vector<double> places;
    while (places.size() < 2 * zones) {
      const uint64_t slot =
          (allocator.Allocate(kStoredBlockBytes).value() - kMiB) / kStoredBlockBytes;
      if (places.size() < zones) seen.insert(slot / 4);
      places.push_back((static_cast<double>(slot) + 2) / static_cast<double>(4 * zones));
    }
    EXPECT_EQ(seen.size(), zones);
    for (auto first = places.begin(); first + 5 <= places.end(); ++first)
      ASSERT_NEAR(std::accumulate(first, first + 5, 0.0) / 5, 0.5, 0.2) << zones;
  }
}

TEST(Allocator, WritersThatTakeTurnsEachGetTrains) {
  Allocator allocator(0, 1000);
  std::vector<uint64_t> last(50);
  for (uint64_t block = 0; block < 3 * kBlocksInTrain; ++block) {
    for (uint64_t owner = 0; owner < last.size(); ++owner) {
      const uint64_t offset = allocator.AllocateInTrain(owner).value();
      if (block % kBlocksInTrain != 0) {
        ASSERT_EQ(offset, last[owner] + kStoredBlockBytes);
      }
      last[owner] = offset;
    }
    ASSERT_TRUE(allocator.Allocate(kStoredBlockBytes));
  }
}

TEST(Allocator, SlotsKeptForTrainsNeverMakeTheDiskFull) {
  ForSeeds(20, [](Dice& dice) {
    const uint64_t slots = 1 + dice.Below(60);
    Allocator allocator(0, slots);
    std::set<uint64_t> taken;
    while (taken.size() < slots) {
      ASSERT_EQ(allocator.free_bytes(), (slots - taken.size()) * kStoredBlockBytes);
      if (dice.OneIn(5)) allocator.EndTrain(dice.Below(9));
      const auto offset = dice.OneIn(4) ? allocator.Allocate(kStoredBlockBytes)
                                        : allocator.AllocateInTrain(dice.Below(9));
      ASSERT_TRUE(taken.insert(offset.value()).second);
    }
    EXPECT_FALSE(allocator.AllocateInTrain(1));
  });
}

TEST(Allocator, ShortBlocksShareASlot) {
  Allocator allocator(0, 8);
  EXPECT_EQ(allocator.Allocate(kSectorBytes), 0);
  EXPECT_EQ(allocator.Allocate(kMiB), kSectorBytes);
}

TEST(Allocator, ClaimRefusesWhatIsTakenOutsideOrAcrossSlots) {
  Allocator allocator(kMiB, 2);
  EXPECT_TRUE(allocator.Claim(2 * kMiB, kMiB));
  EXPECT_FALSE(allocator.Claim(2 * kMiB + kSectorBytes, kSectorBytes));
  EXPECT_FALSE(allocator.Claim(kMiB, kMiB + kSectorBytes));
  EXPECT_FALSE(allocator.Claim(0, kSectorBytes));
  EXPECT_FALSE(allocator.Claim(8 * kMiB, 2 * kMiB));
  EXPECT_FALSE(allocator.Claim(17 * kMiB, kSectorBytes));
  EXPECT_EQ(allocator.free_bytes(), 15 * kMiB);
}

TEST(Allocator, NeverOverlapsAndFreedSpaceBecomesWholeSlotsAgain) {
  ForSeeds(20, [](Dice& dice) {
    constexpr uint64_t kSlots = 21;
    Allocator allocator(0, kSlots);
    std::map<uint64_t, uint64_t> taken;
    for (int step = 0; step < 500; ++step) {
      const uint64_t bytes =
          dice.OneIn(4) ? kStoredBlockBytes : (1 + dice.Below(700)) * kSectorBytes;
      if (const auto offset = allocator.Allocate(bytes)) {
        const auto next = taken.lower_bound(*offset);
        ASSERT_LE(*offset + bytes, next == taken.end() ? allocator.capacity_bytes() : next->first);
        ASSERT_TRUE(next == taken.begin() ||
                    std::prev(next)->first + std::prev(next)->second <= *offset);
        taken[*offset] = bytes;
      }
      const auto victim = taken.lower_bound(dice.Below(allocator.capacity_bytes()));
      if (victim == taken.end() || dice.OneIn(3)) continue;
      allocator.Free(victim->first, victim->second);
      taken.erase(victim);
    }
    for (const auto& [offset, bytes] : taken) allocator.Free(offset, bytes);
    for (uint64_t slot = 0; slot < kSlots; ++slot)
      ASSERT_TRUE(allocator.Allocate(kStoredBlockBytes));
    EXPECT_EQ(allocator.free_bytes(), 0);
  });
}

TEST(BlockStore, FormattingMeasuresTheDiskAndLeavesItMountable) {
  ModelledClock clock;
  ModelledDevice device(
      clock,
      DiskCost({64 * kMiB, {ByteRate::BytesPerSecond(50e6)}, {{0, absl::Milliseconds(10)}}}));
  ASSERT_OK(FormatDisk(device, clock, ClusterId{7}));
  const Superblock superblock = Must(ReadSuperblock(device));
  EXPECT_EQ(superblock.cluster, ClusterId{7});
  EXPECT_TRUE(superblock.profile_excludes_cache);
  const DiskCost measured(superblock.profile.value());
  EXPECT_NEAR(measured.mean_rate().bytes_per_second(), 50e6, 5e6);
  EXPECT_NEAR(absl::ToDoubleMilliseconds(measured.PositioningTime(0.3)), 10, 1);
  EXPECT_EQ(Must(BlockStore::Mount(device, superblock)).mended_records(), 0);
}

TEST(BlockStore, AnyRangeOfABlockOfAnyLengthComesBack) {
  ModelledStore disk;
  ForSeeds(12, [&](Dice& dice) {
    const uint64_t edges[] = {1,           kSectorBytes,    kPieceBytes - 1,
                              kPieceBytes, kPieceBytes + 1, 3 * kPieceBytes};
    const std::string bytes = dice.Bytes(edges[dice.seed() % std::size(edges)]);
    const BlockKey key = KeyOf(1, dice.seed());
    ASSERT_OK(disk.Put(key, bytes));
    ASSERT_TRUE(Must(disk.Get(key)) == bytes);
    for (int i = 0; i < 10; ++i) {
      const uint64_t offset = dice.Below(bytes.size());
      const uint64_t length = 1 + dice.Below(bytes.size() - offset);
      ASSERT_TRUE(Must(disk.Get(key, offset, length)) == bytes.substr(offset, length));
    }
  });
}

TEST(BlockStore, OffsetsAndIndexesPast4GiBSurviveARestart) {
  ModelledStore disk(16'384 * kGiB);
  ASSERT_OK(disk.store->Reserve(kBlockBytes));  // Moves on from the first zone.
  const BlockKey key = KeyOf(UINT64_MAX, 5 * kGiB);
  const std::string bytes = Dice(0).Bytes(kBlockBytes);
  disk.PutAndCommit(key, bytes);
  ASSERT_OK(disk.Mount());
  EXPECT_GT(disk.store->Find(key)->offset, 4 * kGiB);
  EXPECT_TRUE(Must(disk.Get(key)) == bytes);
}

TEST(BlockStore, SaysWhetherAnObjectLiesInTrains) {
  ModelledStore disk(16 * kGiB);
  const auto add = [&](uint64_t object, uint64_t block, bool in_train) {
    const BlockKey key = KeyOf(object, block);
    disk.store->Add(key, Must(disk.store->Reserve(
                             kBlockBytes, 0, in_train ? std::optional(key.object) : std::nullopt)));
  };
  for (uint64_t block = 0; block < 10; ++block) {
    add(1, block, true);
    add(2, block, false);
    add(3, block ^ 1, true);  // Its blocks arrive out of order.
  }
  EXPECT_TRUE(disk.store->IsInTrains(ObjectId{1}));
  EXPECT_FALSE(disk.store->IsInTrains(ObjectId{2}));
  EXPECT_FALSE(disk.store->IsInTrains(ObjectId{3}));
}

TEST(BlockStore, UncommittedBlockLeaksNoSpace) {
  ModelledStore disk;
  ASSERT_OK(disk.Put(KeyOf(1), "one"));
  ASSERT_OK(disk.Mount());
  EXPECT_EQ(disk.store->space().free_bytes(), disk.store->space().capacity_bytes());
}

TEST(BlockStore, DeletedSpaceIsFreeOnlyOnceTheDeletionIsDurable) {
  ModelledStore disk;
  const uint64_t all = disk.store->space().free_bytes();
  disk.PutAndCommit(KeyOf(1), "one");
  disk.store->Delete(ObjectId{1});
  EXPECT_EQ(disk.store->space().free_bytes(), all - kSectorBytes);
  ASSERT_OK(disk.Commit());
  EXPECT_EQ(disk.store->space().free_bytes(), all);
}

TEST(BlockStore, BlockIsWrittenOnce) {
  ModelledStore disk;
  ASSERT_OK(disk.Put(KeyOf(1), "one"));
  EXPECT_FALSE(disk.Put(KeyOf(1), "two").ok());
  EXPECT_EQ(Must(disk.Get(KeyOf(1))), "one");
}

TEST(BlockStore, FullDiskSaysSo) {
  ModelledStore disk(32 * kMiB);
  for (int slot = 0; slot < 3; ++slot) ASSERT_OK(disk.store->Reserve(kBlockBytes));
  EXPECT_THAT(disk.store->Reserve(1), Fails(absl::StatusCode::kResourceExhausted, "full"));
}

TEST(BlockStore, LargestBlockMapFitsInTheJournal) {
  ModelledStore disk;
  uint64_t blocks = 0;
  for (auto place = disk.store->Reserve(1); place.ok(); place = disk.store->Reserve(1)) {
    place->tail_checksum = 1;
    disk.store->Add(KeyOf(UINT64_MAX, UINT64_MAX - blocks++), *place);
  }
  EXPECT_THAT(disk.store->Reserve(1), Fails(absl::StatusCode::kResourceExhausted, "journal"));
  EXPECT_LE(Must(disk.Commit()).bytes.size(), disk.superblock.geometry.journal_bytes);
  ASSERT_OK(disk.Mount());
  EXPECT_EQ(disk.store->CountSoundBlocks(ObjectId{UINT64_MAX}), blocks);
}

TEST(BlockStore, JournalWrapsWithoutReplayingOldRecords) {
  ModelledStore disk;
  constexpr uint64_t kCommits = 600;  // An area holds 256.
  for (uint64_t object = 1; object <= kCommits; ++object) {
    disk.store->Delete(ObjectId{object - 1});
    disk.PutAndCommit(KeyOf(object), "x");
  }
  ASSERT_OK(disk.Mount());
  EXPECT_EQ(Must(disk.Get(KeyOf(kCommits))), "x");
  EXPECT_EQ(disk.store->space().free_bytes(), disk.store->space().capacity_bytes() - kSectorBytes);
}

}  // namespace
}  // namespace ropewalk
