#include "common/disk_cost.h"

#include "tests/common/seeds.h"

namespace ropewalk {
namespace {

constexpr uint64_t kGigabyte = 1'000'000'000;
constexpr uint64_t kMegabyte = 1'000'000;

DiskCost TwoZoneDisk() {
  return DiskCost({.capacity_bytes = 100 * kGigabyte,
                   .zone_rates = {ByteRate::BytesPerSecond(200e6), ByteRate::BytesPerSecond(100e6)},
                   .positioning = {{0, absl::Milliseconds(4)}, {1, absl::Milliseconds(20)}},
                   .write_factor = 2});
}

testing::AssertionResult Takes(absl::Duration time, double ms) {
  if (std::abs(absl::ToDoubleMilliseconds(time) - ms) < 1e-3) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "it takes " << time;
}

TEST(DiskCost, SequentialTransferCostsOnlyItsZonesRate) {
  EXPECT_TRUE(Takes(TwoZoneDisk().ServiceTime(0, 0, kMegabyte, false), 5));
  EXPECT_TRUE(Takes(TwoZoneDisk().ServiceTime(0, 0, kMegabyte, true), 10));
  EXPECT_TRUE(
      Takes(TwoZoneDisk().ServiceTime(99 * kGigabyte, 99 * kGigabyte, kMegabyte, false), 10));
}

TEST(DiskCost, PositioningIsInterpolatedAndTheSameEitherWay) {
  EXPECT_TRUE(Takes(TwoZoneDisk().ServiceTime(0, 25 * kGigabyte, 0, false), 8));
  EXPECT_TRUE(Takes(TwoZoneDisk().ServiceTime(25 * kGigabyte, 0, 0, false), 8));
}

TEST(DiskCost, SweepChargeIsAStepAShareOfTheReturnAndTheHarmonicMeanRate) {
  EXPECT_TRUE(Takes(TwoZoneDisk().SweepCharge(kMegabyte, false), 5 + 15.0 / 16 + 7.5));
}

TEST(DiskCost, WorstCaseBoundsEveryTransferAndSlowingScalesIt) {
  ForSeeds(200, [](Dice& dice) {
    const uint64_t head = dice.Below(100 * kGigabyte);
    const uint64_t offset = dice.Below(100 * kGigabyte);
    const uint64_t length = dice.Below(8 * kMiB);
    const bool write = dice.OneIn(2);
    const absl::Duration time = TwoZoneDisk().ServiceTime(head, offset, length, write);
    EXPECT_LE(time, TwoZoneDisk().WorstCase(length));
    EXPECT_TRUE(Takes(TwoZoneDisk().SlowedBy(3).ServiceTime(head, offset, length, write),
                      3 * absl::ToDoubleMilliseconds(time)));
  });
}

}  // namespace
}  // namespace ropewalk
