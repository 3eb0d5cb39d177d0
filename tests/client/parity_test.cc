#include "client/transfer/parity.h"

#include <gmock/gmock.h>

#include <algorithm>

#include "tests/common/seeds.h"

namespace ropewalk {
namespace {

// These bytes are on users' disks, so they can never change.
TEST(Parity, ArithmeticIsThatOfTheDiskFormat) {
  const std::vector<absl::Cord> blocks = EncodeStripe({2, 2}, absl::Cord("\x01\x02\x06"));
  // In GF(256) modulo 0x11d, 1/2 is 0x8e and 1/3 is 0xf4.
  EXPECT_THAT(blocks,
              testing::ElementsAre("\x01\x02", std::string("\x06\x00", 2), "\x8c\x01", "\xf7\xf5"));
  EXPECT_THAT(EncodeStripe({1, 2}, absl::Cord("same")),
              testing::ElementsAre("same", "same", "same"));
}

TEST(Parity, RowsAppendedInAnyPortionsComeBackWithoutAMember) {
  ForSeeds(30, [](Dice& dice) {
    const ObjectLayout layout{.redundancy = {static_cast<uint32_t>(dice.Between(1, 5)), 1},
                              .appended = true};
    std::string object;
    std::vector<absl::Cord> members(layout.redundancy.members());
    for (int portion = 0; portion < 4; ++portion) {
      const uint64_t at = members[0].size();
      const std::string rows =
          dice.Bytes((SectorCeiling(at + 1 + dice.Below(50'000)) - at) * layout.redundancy.data);
      object += rows;
      for (size_t member = 0;
           absl::Cord & more : EncodeRows(layout.redundancy, at, absl::Cord(rows)))
        members[member++].Append(more);
    }
    EXPECT_TRUE(members == EncodeRows(layout.redundancy, 0, absl::Cord(object)));
    const uint64_t offset = dice.Below(object.size());
    const uint64_t length = 1 + dice.Below(object.size() - offset);
    const BlockRange range = layout.RangeInMembers(offset, length);
    ASSERT_LE(range.offset + range.length, members[0].size());
    std::vector<std::optional<absl::Cord>> parts;
    parts.reserve(members.size());
    for (const absl::Cord& member : members)
      parts.emplace_back(member.Subcord(range.offset, range.length));
    parts[dice.Below(parts.size())].reset();
    EXPECT_TRUE(DecodeRange(layout, offset, length, parts) == object.substr(offset, length));
  });
}

TEST(Parity, AnyRangeComesBackFromAnyKMembers) {
  ForSeeds(60, [](Dice& dice) {
    ObjectLayout layout{.block_bytes =
                            dice.OneIn(2) ? 2 * kPieceBytes : kSectorBytes * (1 + dice.Below(40))};
    layout.redundancy = {static_cast<uint32_t>(dice.Between(1, 6)),
                         static_cast<uint32_t>(dice.Between(0, 4))};
    layout.size_bytes = 1 + dice.Below(dice.OneIn(4) ? 20 : 2 * layout.stripe_bytes());
    const std::string object = dice.Bytes(layout.size_bytes);
    const uint64_t offset = dice.Below(layout.size_bytes);
    const uint64_t stripe = layout.StripeAt(offset);
    const uint64_t length =
        1 + dice.Below(layout.StripeStart(stripe) + layout.StripeLength(stripe) - offset);

    const BlockRange range = layout.RangeInMembers(offset, length);
    std::vector<std::optional<absl::Cord>> parts;
    for (const absl::Cord& block : EncodeStripe(
             layout.redundancy,
             absl::Cord(object.substr(layout.StripeStart(stripe), layout.stripe_bytes())))) {
      ASSERT_EQ(block.size(), layout.BlockLengthFor(layout.StripeLength(stripe)));
      parts.emplace_back(block.Subcord(range.offset, range.length));
    }
    while (std::count(parts.begin(), parts.end(), std::nullopt) < layout.redundancy.parity)
      parts[dice.Below(parts.size())].reset();
    EXPECT_TRUE(DecodeRange(layout, offset, length, parts) == object.substr(offset, length));
  });
}

TEST(Layout, ColumnsHoldEveryBlockOnceAndParityTakesTurns) {
  ObjectLayout layout{.size_bytes = 23 * 4 * kBlockBytes - 5,
                      .disks = std::vector<DiskId>(10),
                      .redundancy = {4, 1}};
  std::set<uint64_t> blocks;
  for (size_t column = 0; column < layout.disks.size(); ++column) {
    int parity_blocks = 0;
    for (uint64_t place = 0; place < layout.BlocksOn(column); ++place) {
      const uint64_t block = layout.BlockInColumn(column, place);
      EXPECT_EQ(layout.DiskIndexOf(block), column);
      blocks.insert(block);
      parity_blocks += block % 5 == 4 ? 1 : 0;
    }
    EXPECT_THAT(parity_blocks, testing::AnyOf(2, 3));
  }
  EXPECT_EQ(blocks.size(), 23 * 5);
  EXPECT_EQ(*blocks.rbegin(), 23 * 5 - 1);
}

}  // namespace
}  // namespace ropewalk
