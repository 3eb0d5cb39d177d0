#include "common/recording_pace.h"
#include "tests/common/seeds.h"
#include "tests/storage_agent/service/agent_fixture.h"

namespace ropewalk {
namespace {

struct Appender : ModelledAgent {
  absl::Status Append(uint64_t offset, const std::string& bytes, uint64_t keep_free_bytes = 0) {
    const absl::Time deadline = disk.clock.Now() + kAppendWindow;
    const StrandTerms terms{JobId{1}, 0,     RequestClass::kWdn, deadline,
                            deadline, false, keep_free_bytes};
    return Await([&](auto done) { agent->Append(key, offset, absl::Cord(bytes), terms, done); });
  }
  uint64_t Length() const {
    return agent->contents().blocks.contains(key) ? agent->contents().blocks.at(key).length : 0;
  }
  uint64_t Used() const { return Report().capacity_bytes() - Report().free_bytes(); }

  const BlockKey key{ObjectId{1}, 0};
};

class Appending : public testing::Test, protected Appender {};

TEST_F(Appending, PowerCutAtAnyWriteKeepsWhatWasAcknowledgedAndLeaksNothing) {
  int runs_with_acknowledged_bytes = 0;
  ForSeeds(40, [&](Dice& dice) {
    Appender run;
    run.device->meddle = [left = std::make_shared<int64_t>(dice.Between(0, 20))](DeviceOp& op) {
      if (op.kind == DeviceOp::Kind::kWrite) --*left;
      return *left < -1 || (*left < 0 && op.kind == DeviceOp::Kind::kFlush)
                 ? MeddlingDevice::Fate::kHeld
                 : MeddlingDevice::Fate::kDone;
    };
    std::string sent;
    size_t acknowledged = 0;
    for (; acknowledged == sent.size();) {
      const std::string more =
          dice.Bytes(SectorCeiling(sent.size() + 1 + dice.Below(90'000)) - sent.size());
      sent += more;
      if (run.Append(acknowledged, more).ok()) acknowledged = sent.size();
    }
    run.disk.device.CutPower([&] { return dice.OneIn(2); });
    run.Restart();
    runs_with_acknowledged_bytes += acknowledged > 0 ? 1 : 0;
    ASSERT_GE(run.Length(), acknowledged);
    EXPECT_EQ(run.Used(), StoredBytes(run.Length()));
    if (run.Length() > 0) {
      EXPECT_TRUE(Must(run.Read(run.key, run.Length())) == sent.substr(0, run.Length()));
    }
  });
  EXPECT_GT(runs_with_acknowledged_bytes, 20);
}

TEST_F(Appending, BlockKeepsItsSlotUntilItsAppendsEnd) {
  ASSERT_OK(Append(0, std::string(kSectorBytes, 'a')));
  EXPECT_EQ(Used(), kStoredBlockBytes);
  const auto list = Await<absl::StatusOr<wire::BlockList>>(
      [&](auto done) { agent->EndAppends(key.object, done); });
  EXPECT_THAT(Must(list).lengths(), testing::ElementsAre(kSectorBytes));
  EXPECT_EQ(Used(), kSectorBytes);
  EXPECT_THAT(Append(kSectorBytes, std::string(kSectorBytes, 'b')),
              Fails(absl::StatusCode::kAborted, "cannot be appended"));
}

TEST_F(Appending, FailedFlushTakesBackOnlyTheLastAppend) {
  ASSERT_OK(Append(0, std::string(kSectorBytes, 'a')));
  device->meddle = [flushes = std::make_shared<int>()](DeviceOp& op) {
    return op.kind == DeviceOp::Kind::kFlush && ++*flushes == 1 ? MeddlingDevice::Fate::kFailed
                                                                : MeddlingDevice::Fate::kDone;
  };
  EXPECT_FALSE(Append(kSectorBytes, std::string(kSectorBytes, 'b')).ok());
  ASSERT_TRUE(RunUntil([&] { return Report().state() == v1::DiskStatus::ONLINE; }));
  EXPECT_EQ(Must(Read(key, Length())), std::string(kSectorBytes, 'a'));
  EXPECT_EQ(Used(), kSectorBytes);
}

TEST_F(Appending, NeitherOverwritesNorTakesHeldSpace) {
  const std::string sector(kSectorBytes, 'a');
  EXPECT_THAT(Append(0, sector, Report().free_bytes()),
              Fails(absl::StatusCode::kResourceExhausted, "held"));
  EXPECT_THAT(Append(0, "short"), Fails(absl::StatusCode::kInvalidArgument, "sector"));
  ASSERT_OK(Append(0, sector));
  EXPECT_THAT(Append(0, sector), Fails(absl::StatusCode::kAborted, "cannot be appended"));
  ASSERT_TRUE(Delete(key.object));
  EXPECT_EQ(Used(), 0);
}

}  // namespace
}  // namespace ropewalk
