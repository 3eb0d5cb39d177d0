// What an agent does about a disk that fails, hangs or decays while it runs.

#include "tests/storage_agent/service/agent_fixture.h"

namespace ropewalk {
namespace {

class Faults : public testing::Test, protected ModelledAgent {
 protected:
  using enum absl::StatusCode;
  using enum MeddlingDevice::Fate;

  void SetUp() override {
    ASSERT_OK(Write(KeyOf(1), absl::Cord("safe")));
    ASSERT_OK(Sync(ObjectId{1}, 1));
  }

  void FailOps(const std::function<bool(const DeviceOp&)>& fails) {
    device->meddle = [fails](DeviceOp& op) { return fails(op) ? kFailed : kDone; };
  }
  bool Becomes(v1::DiskStatus::State state) {
    return RunUntil([&] { return Report().state() == state; });
  }
  void Scrub() {
    agent->scrubber().BeginIfDue(absl::FromUnixSeconds(1000), absl::ZeroDuration());
    ASSERT_TRUE(RunUntil([&] { return !Report().has_scrub_progress(); }));
    ASSERT_OK(Sync(ObjectId{1}, 0));
  }
  uint64_t PlaceOf(BlockKey key) const { return agent->contents().blocks.at(key).offset; }
};

TEST_F(Faults, FailedFlushIsNotRetriedAsIfNothingHappened) {
  const wire::DiskReport before = Report();
  ASSERT_OK(Write(KeyOf(2), absl::Cord("in the cache")));
  FailOps([flushes = std::make_shared<int>()](const DeviceOp& op) {
    return op.kind == DeviceOp::Kind::kFlush && ++*flushes == 1;
  });
  EXPECT_THAT(Sync(ObjectId{2}, 1), Fails(kInternal, "out of service"));
  EXPECT_THAT(Write(KeyOf(3), absl::Cord("refused")), Fails(kInternal, "out of service"));
  EXPECT_EQ(Must(Read(KeyOf(1), 4)), "safe");

  ASSERT_TRUE(Becomes(v1::DiskStatus::ONLINE));
  EXPECT_THAT(Sync(ObjectId{2}, 1), Fails(kAborted, "holds 0 of the 1"));
  EXPECT_EQ(Report().free_bytes(), before.free_bytes());
  EXPECT_NE(Report().mount_id(), before.mount_id());
}

TEST_F(Faults, RetriesThatFailNeverOverwriteTheLastDurableJournal) {
  int writes = 0;
  device->meddle = [&, wrote = false](DeviceOp& op) mutable {
    if (op.kind == DeviceOp::Kind::kFlush) return std::exchange(wrote, false) ? kFailed : kDone;
    if (op.kind == DeviceOp::Kind::kRead) return kDone;
    static_cast<char*>(op.buffers[0].iov_base)[30] ^= 1;  // Torn.
    ++writes;
    wrote = true;
    return kDone;
  };
  EXPECT_FALSE(Sync(ObjectId{1}, 1).ok());
  ASSERT_TRUE(RunUntil([&] { return writes > 10; }));
  disk.device.CutPower([] { return true; });
  Restart();
  EXPECT_EQ(Must(Read(KeyOf(1), 4)), "safe");
}

TEST_F(Faults, DiskThatFailsEveryReadIsFailedAndItsBlocksAreNotBlamed) {
  FailOps([](const DeviceOp& /*op*/) { return true; });
  EXPECT_THAT(Read(KeyOf(1), 4), Fails(kInternal, "Input/output"));
  ASSERT_TRUE(Becomes(v1::DiskStatus::FAILED));
  FailOps([](const DeviceOp& /*op*/) { return false; });
  ASSERT_TRUE(Becomes(v1::DiskStatus::ONLINE));
  EXPECT_EQ(Report().damaged_objects_size(), 0);
  EXPECT_EQ(Must(Read(KeyOf(1), 4)), "safe");
}

TEST_F(Faults, BadSectorCostsOnlyItsBlockUntilThatIsReplaced) {
  FailOps([bad = PlaceOf(KeyOf(1))](const DeviceOp& op) { return op.offset == bad; });
  EXPECT_FALSE(Read(KeyOf(1), 4).ok());
  ASSERT_TRUE(RunUntil([&] { return Report().damaged_objects_size() == 1; }));
  EXPECT_EQ(Report().state(), v1::DiskStatus::ONLINE);
  EXPECT_THAT(Must(agent->BeginMending(ObjectId{1})).blocks(), testing::IsEmpty());
  ASSERT_OK(Write(KeyOf(1), absl::Cord("safe"), /*replace=*/true));
  EXPECT_EQ(Report().damaged_objects_size(), 0);
  EXPECT_EQ(Must(Read(KeyOf(1), 4)), "safe");
}

TEST_F(Faults, DiskThatDoesNotAnswerIsReportedHung) {
  device->meddle = [](DeviceOp& /*op*/) { return kHeld; };
  EXPECT_THAT(Read(KeyOf(1), 4), Fails(kDeadlineExceeded, ""));
  EXPECT_EQ(Report().state(), v1::DiskStatus::HUNG);
}

TEST_F(Faults, ScrubFindsAFlippedBitAndARestartRemembersIt) {
  disk.device.FlipBit(PlaceOf(KeyOf(1)));
  Scrub();
  EXPECT_EQ(Report().errors(), 1);
  Restart();
  EXPECT_EQ(Report().damaged_objects_size(), 1);
}

TEST_F(Faults, ScrubMendsEitherCopyOfTheJournalAndOfTheSuperblock) {
  const DiskGeometry& geometry = disk.superblock.geometry;
  for (const int end : {0, 1}) {
    const uint64_t errors = Report().errors();
    disk.device.FlipBit(end * geometry.backup_superblock() + 30);
    for (const uint64_t area : {0, 1}) disk.device.FlipBit(geometry.JournalCopies(area)[end] + 30);
    Scrub();
    EXPECT_EQ(Report().errors(), errors + 2);
    Restart();
    EXPECT_EQ(Report().errors(), errors + 2);
  }
}

TEST_F(Faults, ScrubComesRoundAndGoesOnAfterARestart) {
  for (uint64_t index = 0; index < 9; ++index) ASSERT_OK(Write(KeyOf(2, index), absl::Cord("x")));
  for (const int day : {1, 14, 15}) {
    EXPECT_FALSE(Report().has_scrub_progress());
    agent->scrubber().BeginIfDue(absl::UnixEpoch() + absl::Hours(24 * day), absl::Hours(24 * 14));
  }
  ASSERT_TRUE(RunUntil([&] { return Report().scrub_progress() >= 0.5; }));
  agent->Drain();
  Restart();
  EXPECT_GE(Report().scrub_progress(), 0.5);
  EXPECT_TRUE(RunUntil([&] { return !Report().has_scrub_progress(); }));
}

TEST_F(Faults, JournalFullOfLabelsRefusesMoreAndStillDeletes) {
  uint64_t object = 1;
  while (Label(ObjectId{object}, std::string(100'000, 'x'), object).ok()) ASSERT_LT(++object, 100);
  EXPECT_EQ(Report().free_bytes(), 0);
  ASSERT_TRUE(Delete(ObjectId{1}));
  EXPECT_OK(Label(ObjectId{object}, std::string(100'000, 'x'), object));
  Restart();
  EXPECT_EQ(agent->contents().labels.size(), object - 1);
}

}  // namespace
}  // namespace ropewalk
