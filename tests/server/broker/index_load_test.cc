#include "server/broker/titles/index_load.h"

#include "tests/server/broker/playback_fixture.h"

namespace ropewalk {
namespace {

class IndexLoadTest : public PlaybackFixture {
 protected:
  Task<> FinishAfter(absl::Duration delay) {
    co_await Sleep(delay);
    load_.Finish(MakeSampleTitle().index);
  }
  IndexLoad::Result AwaitFor(absl::Duration patience) {
    return Await(loop_, load_.Await(loop_, loop_.Now() + patience));
  }

  IndexLoad load_;
};

TEST_F(IndexLoadTest, AReadWithAReservationIsAwaitedHoweverLongItTakes) {
  Spawn(loop_, FinishAfter(absl::Seconds(3)));
  EXPECT_TRUE(AwaitFor(absl::Seconds(1)).ok());
  EXPECT_EQ(SecondsNow(), 3);
}

TEST_F(IndexLoadTest, AReadInSpareTimeIsAwaitedOnlyAWhileAndThenServesOthers) {
  load_.RecordRefusal(absl::ResourceExhaustedError("the disk is full"));
  Spawn(loop_, FinishAfter(absl::Seconds(3)));
  EXPECT_THAT(AwaitFor(absl::Seconds(1)), Fails(absl::StatusCode::kResourceExhausted, "full"));
  EXPECT_EQ(SecondsNow(), 1);
  EXPECT_TRUE(AwaitFor(absl::Seconds(5)).ok());
  EXPECT_EQ(SecondsNow(), 3);
}

}  // namespace
}  // namespace ropewalk
