#include "mediator/repair/repair_step.h"

#include <gmock/gmock.h>

#include "mediator/disks/disk_roster.h"

namespace ropewalk {
namespace {

// A 2+1 object on disks 1 to 3, and disks 4 and 5 beside them.
class RepairSteps : public testing::Test {
 protected:
  using enum RepairStep::Kind;

  RepairSteps() {
    for (uint64_t id = 1; id <= 5; ++id) {
      disk(id) = {.health = v1::DiskStatus::ONLINE,
                  .reconciled = true,
                  .agent = std::to_string(id),
                  .capacity_bytes = 10 * kGiB,
                  .free_bytes = kGiB};
    }
  }

  DiskView& disk(uint64_t id) { return disks[DiskId{id}]; }
  std::optional<RepairStep> Next() {
    return NextRepairStep(object, disks,
                          [&](ObjectId /*object*/, DiskId id) { return id == leaving; });
  }
  static auto Is(RepairStep::Kind kind, size_t column, std::optional<DiskId> target) {
    return testing::Optional(testing::FieldsAre(kind, column, target));
  }

  CatalogObject object{
      {ObjectId{1}, 100 * kMiB, kBlockBytes, {DiskId{1}, DiskId{2}, DiskId{3}}, {2, 1}},
      1,
      "title"};
  DiskViews disks;
  DiskId leaving{};
};

TEST_F(RepairSteps, DiskThatIsDownIsRebuiltOnlyOnceGivenUpAndAwayFromTheOtherMembers) {
  disk(2).health = v1::DiskStatus::OFFLINE;
  EXPECT_FALSE(Next());
  EXPECT_EQ(HealthOf(object.layout, disks).degraded_stripes, 7);
  disk(2).given_up = true;
  disk(4).agent = disk(1).agent;
  EXPECT_THAT(Next(), Is(kRebuild, 1, DiskId{5}));
  leaving = DiskId{5};
  EXPECT_THAT(Next(), Is(kRebuild, 1, DiskId{4}));
  disk(4).free_bytes = kMiB;
  EXPECT_THAT(Next(), Is(kRebuild, 1, std::nullopt));
}

TEST_F(RepairSteps, MoveGoesOnAfterARestartAndIsCancelledWhenTheDiskReturns) {
  object.move = {1, DiskId{5}};
  disk(2).health = v1::DiskStatus::OFFLINE;
  EXPECT_THAT(Next(), Is(kRebuild, 1, DiskId{5}));
  disk(2).health = v1::DiskStatus::ONLINE;
  EXPECT_THAT(Next(), Is(kCancelMove, 1, DiskId{5}));
}

TEST_F(RepairSteps, MendingComesBeforeDraining) {
  disk(1).duty = wire::DiskRecord::DRAINING;
  EXPECT_THAT(Next(), Is(kDrain, 0, DiskId{4}));
  object.layout.lacking = {2};
  EXPECT_THAT(Next(), Is(kMend, 2, DiskId{3}));
}

TEST_F(RepairSteps, NewDiskTakesFromTheFullestUntilItWouldBeFuller) {
  disk(1).title_bytes = kGiB;
  disk(2).title_bytes = 2 * kGiB;
  EXPECT_FALSE(Next());
  disk(5).duty = wire::DiskRecord::FILLING;
  EXPECT_THAT(Next(), Is(kRebalance, 1, DiskId{5}));
  disk(5).title_bytes = 2 * kGiB - 60 * kMiB;
  EXPECT_FALSE(Next());
}

TEST(Roster, DiskThatLagsBehindTheOthersIsSetAsideAndLaterTriedAgain) {
  absl::Time now = absl::UnixEpoch();
  DiskRoster roster({}, absl::Seconds(30), now);
  const auto run = [&](int seconds, std::vector<double> slowdowns) {
    for (; seconds > 0; --seconds) {
      now += absl::Seconds(1);
      for (uint64_t id = 0; id < slowdowns.size(); ++id) {
        wire::DiskReport report;
        report.set_disk_id(id);
        report.set_spindle(std::to_string(id));
        report.set_state(v1::DiskStatus::ONLINE);
        report.set_slowdown(slowdowns[id]);
        roster.Register(DiskId{id}, wire::DiskRecord::SERVING, false, now);
        roster.Update("agent", report, {}, now);
      }
      roster.UpdateHealth(now);
    }
    return roster.SetAside(now);
  };
  EXPECT_EQ(run(20, {3, 3, 3}).slow_size(), 0);
  EXPECT_EQ(run(3, {1, 3, 1}).slow_size(), 0);
  EXPECT_THAT(run(4, {1, 3, 1}).slow(), testing::ElementsAre(1));
  EXPECT_EQ(run(61, {1, 1, 1}).slow_size(), 0);
  EXPECT_THAT(run(29, {1, 1}).down(), testing::ElementsAre(2));
  EXPECT_FALSE(roster.Find(DiskId{2}, now)->given_up);
  EXPECT_TRUE(roster.Find(DiskId{2}, now + absl::Seconds(2))->given_up);
}

}  // namespace
}  // namespace ropewalk
