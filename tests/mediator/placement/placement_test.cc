#include "mediator/placement/placement.h"

#include "tests/common/seeds.h"

namespace ropewalk {
namespace {

TEST(Placement, NeighbouringBlocksLieAtDifferentAgents) {
  const auto layout = PlaceObject({.size_bytes = kGiB, .turn = 1}, {{DiskId{1}, "a", kGiB},
                                                                    {DiskId{2}, "a", kGiB},
                                                                    {DiskId{3}, "b", kGiB},
                                                                    {DiskId{4}, "b", kGiB}});
  EXPECT_EQ(layout.value().disks, (std::vector{DiskId{3}, DiskId{2}, DiskId{4}, DiskId{1}}));
}

TEST(Placement, MembersOfAStripeLieAtDifferentAgentsWhereThereAreEnough) {
  std::vector<DiskRoom> disks = {{DiskId{1}, "b", kGiB}, {DiskId{2}, "c", kGiB}};
  for (uint64_t id = 3; id < 7; ++id) disks.push_back({DiskId{id}, "a", kGiB});
  for (uint64_t turn = 0; turn < disks.size(); ++turn) {
    const auto layout =
        PlaceObject({.size_bytes = kGiB, .turn = turn, .redundancy = {2, 1}}, disks);
    EXPECT_TRUE(layout && layout->disks.size() == 3 && layout->Uses(DiskId{1}) &&
                layout->Uses(DiskId{2}));
  }
}

TEST(Placement, FullDiskIsLeftOutAndTooLargeAnObjectIsRefused) {
  const std::vector<DiskRoom> disks = {{DiskId{1}, "a", kMiB}, {DiskId{2}, "b", kGiB}};
  EXPECT_EQ(PlaceObject({.size_bytes = 100 * kMiB}, disks).value().disks, std::vector{DiskId{2}});
  EXPECT_EQ(PlaceObject({}, disks).value().disks, std::vector{DiskId{2}});
  EXPECT_FALSE(PlaceObject({.size_bytes = 2 * kGiB}, disks));
}

TEST(Placement, EveryDiskHasRoomForItsBlocks) {
  ForSeeds(300, [](Dice& dice) {
    std::vector<DiskRoom> disks(1 + dice.Below(6));
    for (uint64_t i = 0; i < disks.size(); ++i) disks[i] = {DiskId{i}, "a", dice.Below(100 * kMiB)};
    const uint64_t size = dice.Below(kKiB << dice.Below(19));
    const auto layout = PlaceObject({.size_bytes = size, .turn = dice.seed()}, disks);
    // An object that one disk could hold twice over is never refused.
    const uint64_t roomiest = std::ranges::max(disks, {}, &DiskRoom::free_bytes).free_bytes;
    ASSERT_TRUE(layout || 2 * StoredBytes(size) + kStoredBlockBytes > roomiest);
    if (!layout) return;
    for (uint64_t block = 0; block < layout->stripe_count(); ++block) {
      const uint64_t stored =
          StoredBytes(std::min(layout->block_bytes, size - layout->StripeStart(block)));
      uint64_t& room = disks[Raw(layout->disks[layout->DiskIndexOf(block)])].free_bytes;
      ASSERT_LE(stored, room);
      room -= stored;
    }
  });
}

}  // namespace
}  // namespace ropewalk
