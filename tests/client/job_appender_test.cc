#include "client/transfer/job_appender.h"

#include "client/transfer/parity.h"
#include "tests/client/fake_cluster.h"

namespace ropewalk {
namespace {

using absl::StatusCode;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

// A recording at 2+1, for which four rows a second are reserved. It begins at 10 s, by when each
// column has earned all the credit that it may save: six sectors and one more.
class Appending : public FakeCluster {
 protected:
  static constexpr uint64_t kRow = 2 * kSectorBytes;

  Appending() {
    UseLayout({2, 1});
    mediator.object.block_bytes = kBlockBytes;
    mediator.object.appended = true;
    RunTo(10);
    wire::OpenRecordingRequest request;
    request.mutable_terms()->set_name("news");
    request.mutable_terms()->set_bits_per_second(4 * kRow * 8);
    appender = Must(Await(JobAppender::Open(agent, request, wake)));
  }

  void Append(uint64_t length) {
    appender->Append(absl::Cord(Noise(length)));
    RunTo(seconds());
  }
  static Task<bool> Finish(JobAppender& finishing) {
    co_await finishing.Finish();
    co_return true;
  }

  void TearDown() override { appender.reset(); }

  std::shared_ptr<JobAppender> appender;
};

TEST_F(Appending, OnlyWholeRowsAreWrittenAndOnceAPeriod) {
  EXPECT_EQ(appender->booked_start(), At(40));
  Append(kRow - 1);
  EXPECT_EQ(appender->ShortOfRow(), 1);
  EXPECT_THAT(disks.requests, IsEmpty());
  const auto woken = WatchFor(*wake);
  Append(1);
  EXPECT_EQ(appender->durable_bytes(), kRow);
  EXPECT_TRUE(woken->has_value());

  Append(kRow);
  RunTo(10.7);
  EXPECT_EQ(appender->durable_bytes(), kRow);
  RunTo(10.75);
  EXPECT_EQ(appender->durable_bytes(), 2 * kRow);
  EXPECT_THAT(disks.requests, SizeIs(6));
  EXPECT_EQ(disks.requests.back().strand.request_class(), v1::W_DN);
}

TEST_F(Appending, FinishPadsTheLastRowWithZerosAndDoesNotWaitForThePeriod) {
  Append(kRow + 5);
  Await(Finish(*appender));
  EXPECT_EQ(seconds(), 10);
  EXPECT_EQ(appender->durable_bytes(), 2 * kRow);
  const absl::Cord padded(Noise(kRow + 5) + std::string(kRow - 5, '\0'));
  for (uint32_t member = 0; member < 3; ++member)
    EXPECT_TRUE(EncodeRows({2, 1}, 0, padded)[member] == disks.blocks[member]) << member;
  EXPECT_THAT(appender->layout().lacking, IsEmpty());
}

TEST_F(Appending, ABurstTriesSpareTimeAndThenFallsBackOnTheReservedRate) {
  for (const uint64_t disk : {1, 2, 3}) disks.Hang(disk);
  Append(12 * kRow);
  ASSERT_THAT(disks.requests, SizeIs(3));
  EXPECT_EQ(disks.requests.back().strand.request_class(), v1::W_NN);
  RunTo(10.3);
  EXPECT_THAT(disks.withdrawals, SizeIs(3));
  ASSERT_THAT(disks.requests, SizeIs(6));
  EXPECT_EQ(disks.requests.back().strand.request_class(), v1::W_DN);

  // The reserved append is no more than the credit, and what is left tries spare time again.
  for (const uint64_t disk : {1, 2, 3}) disks.Recover(disk);
  EXPECT_EQ(disks.blocks[0].size(), 7 * kSectorBytes);
  RunTo(12);
  EXPECT_EQ(appender->durable_bytes(), 12 * kRow);
  EXPECT_OK(appender->fault());
}

TEST_F(Appending, ALateColumnIsNotWaitedForAndMayCatchUp) {
  disks.Hang(2);
  Append(kRow);
  RunTo(11.4);
  EXPECT_EQ(appender->durable_bytes(), 0);
  RunTo(11.5);
  EXPECT_EQ(appender->durable_bytes(), kRow);
  RunTo(15);
  disks.Recover(2);
  RunTo(40);
  EXPECT_THAT(appender->layout().lacking, IsEmpty());
  EXPECT_EQ(misses, 1);
}

TEST_F(Appending, AColumnThatLagsForTenSecondsIsGivenUp) {
  disks.Hang(2);
  Append(kRow);
  RunTo(21.4);
  EXPECT_THAT(appender->layout().lacking, IsEmpty());
  RunTo(21.5);
  EXPECT_THAT(appender->layout().lacking, ElementsAre(1));
  EXPECT_OK(appender->fault());
}

TEST_F(Appending, ASecondFailedDiskIsAFaultThatLeavesTheJobOpen) {
  disks.faults[1] = absl::InternalError("first");
  Append(kRow);
  EXPECT_OK(appender->fault());
  disks.faults[2] = absl::InternalError("second");
  Append(kRow);
  Await(Finish(*appender));
  EXPECT_THAT(appender->fault(), Fails(StatusCode::kInternal, "second"));
  EXPECT_EQ(appender->durable_bytes(), kRow);
  EXPECT_THAT(appender->layout().lacking, ElementsAre(0));
  EXPECT_OK(appender->seat()->status());
}

TEST_F(Appending, AColumnThatIsBehindAtAFaultIsLackingAfterFinish) {
  disks.Hang(3);
  Append(kRow);
  RunTo(12);
  disks.faults[1] = absl::ResourceExhaustedError("it is full");
  Append(kRow);
  Await(Finish(*appender));
  EXPECT_EQ(appender->durable_bytes(), kRow);
  EXPECT_THAT(appender->layout().lacking, ElementsAre(2));
}

TEST_F(Appending, AnOperatorsCancelOnlyAsksTheOwnerToStop) {
  EXPECT_FALSE(appender->seat()->is_asked_to_stop());
  mediator.news.add_stopped_jobs(kFakeJobId);
  RunTo(11);
  EXPECT_TRUE(appender->seat()->is_asked_to_stop());
  EXPECT_OK(appender->seat()->status());
}

}  // namespace
}  // namespace ropewalk
