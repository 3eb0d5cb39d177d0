#include "client/transfer/job_writer.h"

#include "client/transfer/parity.h"
#include "tests/client/fake_cluster.h"

namespace ropewalk {
namespace {

using absl::StatusCode;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

// Writes an object at 2+1.
class Writing : public FakeCluster {
 protected:
  Writing() { UseLayout({2, 1}); }

  void Open(std::optional<uint64_t> size_bytes, ByteRate rate = {}) {
    writer = Must(Await(JobWriter::Open(agent, ObjectWrite("film", size_bytes, rate))));
  }
  absl::Status Append(uint64_t length) { return Await(writer->Append(absl::Cord(Noise(length)))); }

  // When each stripe's first strand was sent.
  std::vector<double> StripeTimes() const {
    std::map<uint64_t, double> by_stripe;
    for (const FakeDisks::Request& request : disks.requests)
      by_stripe.emplace(request.strand.block() / 3, request.seconds);
    std::vector<double> times;
    times.reserve(by_stripe.size());
    for (const auto& [number, time] : by_stripe) times.push_back(time);
    return times;
  }

  void TearDown() override { writer.reset(); }

  std::shared_ptr<JobWriter> writer;
};

TEST_F(Writing, SealWritesTheShortLastStripeAndSyncsEveryDisk) {
  const uint64_t size = stripe() + 1001;
  Open(std::nullopt);
  ASSERT_OK(Append(size));
  EXPECT_THAT(disks.requests, SizeIs(3));
  ASSERT_OK(Await(writer->Seal()));

  const absl::Cord bytes(Noise(size));
  for (uint64_t block = 0; block < 6; ++block) {
    const absl::Cord whole = bytes.Subcord(block / 3 * stripe(), stripe());
    EXPECT_TRUE(EncodeStripe({2, 1}, whole)[block % 3] == disks.blocks[block]) << block;
  }
  ASSERT_THAT(disks.syncs, SizeIs(3));
  EXPECT_EQ(disks.syncs[2].blocks(), 2);
  EXPECT_EQ(mediator.seals.at(0).size_bytes(), size);
  EXPECT_EQ(writer->layout().size_bytes, size);
  EXPECT_THAT(mediator.closes, IsEmpty());
  writer.reset();
  EXPECT_THAT(mediator.closes, SizeIs(1));
}

TEST_F(Writing, AppendWaitsWhileTheBufferIsFull) {
  disks.Hang(2);
  Open(std::nullopt);
  ASSERT_OK(Append(3 * stripe()));
  const auto appended = Start(writer->Append(absl::Cord("x")));
  RunTo(10);
  EXPECT_FALSE(appended->has_value());
  disks.Recover(2);
  RunTo(10);
  EXPECT_EQ(*appended, absl::OkStatus());
}

TEST_F(Writing, MoreThanWasAnnouncedEndsTheJob) {
  Open(10);
  EXPECT_THAT(Append(11), Fails(StatusCode::kInvalidArgument, "more came than the 10"));
  EXPECT_THAT(mediator.closes, SizeIs(1));
}

TEST_F(Writing, LessThanWasAnnouncedIsNotSealed) {
  Open(10);
  ASSERT_OK(Append(9));
  EXPECT_THAT(Await(writer->Seal()), Fails(StatusCode::kInvalidArgument, "only 9 of the 10"));
  EXPECT_THAT(mediator.seals, IsEmpty());
}

TEST_F(Writing, OnlyAWriteOfUnknownSizeMustLeaveHeldSpaceFree) {
  (*mediator.news.mutable_set_aside()->mutable_held_bytes())[3] = 5000;
  Open(stripe());
  ASSERT_OK(Append(stripe()));
  EXPECT_EQ(disks.requests.back().strand.keep_free_bytes(), 0);
  writer.reset();
  disks.blocks.clear();
  Open(std::nullopt);
  ASSERT_OK(Append(stripe()));
  EXPECT_EQ(disks.requests.back().strand.keep_free_bytes(), 5000);
}

TEST_F(Writing, AFastSourceIsPacedToTheRate) {
  Open(3 * stripe(), StripeASecond());
  ASSERT_OK(Append(3 * stripe()));
  ASSERT_OK(Await(writer->Seal()));
  EXPECT_THAT(StripeTimes(), ElementsAre(2, 3, 4));
  EXPECT_THAT(mediator.replans, SizeIs(1));  // The fake's first plan for a write is empty.
}

TEST_F(Writing, ASlowSourceIsPlannedAgainAndGainsNoBurst) {
  Open(std::nullopt, StripeASecond());
  ASSERT_OK(Append(stripe()));
  RunTo(20);
  ASSERT_OK(Append(2 * stripe()));
  RunTo(30);
  EXPECT_THAT(StripeTimes(), ElementsAre(2, 20, 21));
  ASSERT_THAT(mediator.replans, SizeIs(2));
  EXPECT_EQ(mediator.replans[1].demand().spans(0).offset(), stripe());
  EXPECT_EQ(mediator.replans[1].demand().spans(1).length(), 16 * stripe());
  EXPECT_EQ(misses, 0);
}

TEST_F(Writing, AnImprovisedPlanIsReplacedAtTheFirstStripeAfterTheOutage) {
  Open(4 * stripe(), StripeASecond());
  mediator.outage = absl::UnavailableError("gone");
  const auto appended = Start(writer->Append(absl::Cord(Noise(4 * stripe()))));
  RunTo(3.25);
  mediator.outage = absl::OkStatus();
  ASSERT_OK(Await(writer->Seal()));
  EXPECT_THAT(StripeTimes(), ElementsAre(2, 3, 4, 5));
  ASSERT_THAT(mediator.replans, SizeIs(1));
  EXPECT_EQ(mediator.replans[0].demand().spans(0).offset(), 2 * stripe());
}

TEST_F(Writing, AHungDiskIsGivenUpJustBeforeTheDeadline) {
  disks.Hang(2);
  Open(stripe(), StripeASecond());
  ASSERT_OK(Append(stripe()));
  ASSERT_OK(Await(writer->Seal()));
  EXPECT_NEAR(seconds(), 3.98, 1e-6);
  EXPECT_THAT(mediator.seals.at(0).lacking_columns(), ElementsAre(1));
  EXPECT_THAT(disks.withdrawals, SizeIs(1));
  EXPECT_THAT(disks.syncs, SizeIs(2));
  EXPECT_EQ(misses, 0);
}

TEST_F(Writing, ADiskThatIsAlreadySetAsideGetsNothing) {
  mediator.news.mutable_set_aside()->add_down(1);
  Open(std::nullopt);
  ASSERT_OK(Append(2 * stripe()));
  EXPECT_THAT(disks.requests, SizeIs(4));
  EXPECT_THAT(writer->layout().lacking, ElementsAre(0));
}

TEST_F(Writing, OneFailedDiskIsBorneButNotTwo) {
  disks.faults[1] = absl::InternalError("first");
  Open(std::nullopt);
  ASSERT_OK(Append(stripe()));
  EXPECT_OK(writer->seat()->status());
  disks.faults[3] = absl::InternalError("second");
  EXPECT_THAT(Await(writer->Seal()), Fails(StatusCode::kInternal, "second"));
  EXPECT_THAT(mediator.seals, IsEmpty());
}

TEST_F(Writing, AFullDiskEndsTheJobWhateverTheParity) {
  disks.faults[1] = absl::ResourceExhaustedError("it is full");
  Open(std::nullopt);
  ASSERT_OK(Append(1));
  EXPECT_THAT(Await(writer->Seal()), Fails(StatusCode::kResourceExhausted, "it is full"));
}

TEST_F(Writing, ANewMediatorIsToldOfASealThatWasUnderWay) {
  Open(std::nullopt);
  ASSERT_OK(Append(5));
  mediator.errors[rpc::mediator::kSeal.path] = absl::UnavailableError("taking over");
  const auto sealed = Start(writer->Seal());
  mediator.news.add_unknown_jobs(kFakeJobId);
  RunTo(1);
  EXPECT_EQ(mediator.resumes.at(0).jobs(0).seal().size_bytes(), 5);
  mediator.errors.clear();
  RunTo(2);
  EXPECT_EQ(*sealed, absl::OkStatus());
}

}  // namespace
}  // namespace ropewalk
