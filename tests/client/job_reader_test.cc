#include "client/transfer/job_reader.h"

#include "client/transfer/paced_read.h"
#include "client/transfer/parity.h"
#include "tests/client/fake_cluster.h"

namespace ropewalk {
namespace {

using absl::StatusCode;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

// A title of ten stripes, which are used at one a second. In the first plan stripe N is due at
// N + 1 s, its slot begins at N + 0.5 s, and from the fourth on its window opens at N - 1 s.
class Reading : public FakeCluster {
 protected:
  static constexpr uint64_t kStripes = 10;

  Reading() { StoreTitle({1, 0}); }

  void StoreTitle(Redundancy redundancy, uint64_t stripes = kStripes) {
    UseLayout(redundancy);
    mediator.object.size_bytes = stripes * stripe();
    title = Noise(stripes * stripe());
    for (uint64_t block = 0, number = 0; number < stripes; ++number) {
      for (const absl::Cord& member : EncodeStripe(redundancy, absl::Cord(Stripes(number, 1))))
        disks.blocks[block++] = std::string(member);
    }
  }

  std::string Stripes(uint64_t first, uint64_t count) const {
    return title.substr(first * stripe(), count * stripe());
  }

  wire::OpenReadRequest RequestFor(uint64_t first, uint64_t count, ByteRate rate) const {
    return RangeRead("film", mediator.object.id, first * stripe(), count * stripe(), rate);
  }
  wire::Demand DemandFor(uint64_t first, uint64_t count) const {
    return RequestFor(first, count, StripeASecond()).job().demand();
  }

  void Open(uint64_t stripes = kStripes) { OpenAt(StripeASecond(), stripes); }
  void OpenAt(ByteRate rate, uint64_t stripes = kStripes) {
    reader = Must(Await(JobReader::Open(agent, RequestFor(0, stripes, rate), wake)));
  }

  // Whether the rest of the demand is `expected`. A failure does not print megabytes.
  bool ReadsAs(const std::string& expected) { return Must(Await(reader->ReadAll())) == expected; }

  std::vector<uint64_t> BlocksAsked() const {
    std::vector<uint64_t> blocks;
    blocks.reserve(disks.requests.size());
    for (const FakeDisks::Request& request : disks.requests)
      blocks.push_back(request.strand.block());
    return blocks;
  }

  void TearDown() override { reader.reset(); }

  std::string title;
  std::shared_ptr<JobReader> reader;
};

TEST_F(Reading, EachVisitBeginsWhenItsWindowOpens) {
  Open();
  EXPECT_EQ(reader->origin(), At(1));
  EXPECT_TRUE(ReadsAs(title));
  std::vector<double> times;
  times.reserve(kStripes);
  for (const FakeDisks::Request& request : disks.requests) times.push_back(request.seconds);
  EXPECT_THAT(times, testing::Pointwise(testing::DoubleNear(1e-6), {0, 0, 0, 2, 3, 4, 5, 6, 7, 8}));
  EXPECT_THAT(mediator.replans, IsEmpty());
  EXPECT_EQ(misses, 0);
}

TEST_F(Reading, AStrandCarriesItsTicketAndTheTimeLeftToItsSlotAndDeadline) {
  Open(4);
  ASSERT_TRUE(ReadsAs(Stripes(0, 4)));
  const wire::StrandRequest& last = disks.requests.back().strand;
  EXPECT_EQ(last.job_id(), kFakeJobId);
  EXPECT_EQ(last.sequence(), 3);
  EXPECT_EQ(last.ticket(), "ticket");
  EXPECT_EQ(last.request_class(), v1::R_DL);
  EXPECT_NEAR(last.slot_end_seconds(), 1.75, 1e-6);
  EXPECT_NEAR(last.deadline_seconds(), 2, 1e-6);
}

TEST_F(Reading, AVisitWaitsUntilTheBufferHasRoomForAllOfIt) {
  Open();
  RunTo(2.5);
  EXPECT_EQ(reader->Take(stripe() - 1).size(), stripe() - 1);
  RunTo(3);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 2));
  EXPECT_EQ(reader->Take(stripe()).size(), 1);
  RunTo(3);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(mediator.replans, IsEmpty());
}

TEST_F(Reading, SpareTimeIsBoundedByTheBufferAloneAndIsNeverLate) {
  OpenAt(ByteRate());
  RunTo(100);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 2));
  EXPECT_TRUE(ReadsAs(title));
  EXPECT_EQ(seconds(), 100);
  EXPECT_EQ(disks.requests.back().strand.deadline_seconds(), 0);
  EXPECT_THAT(mediator.replans, IsEmpty());
  EXPECT_EQ(misses, 0);
}

TEST_F(Reading, SpareTimeGivesWayToStreamsOnABusyProcessorButStillAdvances) {
  ProcessorBudget& processor = agent.processor();
  const ProcessorBudget::Hold stream(processor, WorkKind::kBytes, StripeASecond());
  processor.Observe(ProcessorBudget::kPeriod, /*worked=*/ProcessorBudget::kPeriod);
  OpenAt(ByteRate());
  RunTo(1);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0));
  RunTo(2.5);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1));
  processor.Observe(ProcessorBudget::kPeriod, /*worked=*/absl::ZeroDuration());
  RunTo(2.6);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 2));
}

TEST_F(Reading, AfterAPauseTheRestIsPlannedAgainFromTheFirstUntakenByte) {
  Open();
  RunTo(20);
  EXPECT_THAT(mediator.replans, IsEmpty());
  reader->Take(stripe());
  reader->Take(stripe() / 2);
  RunTo(20);

  ASSERT_THAT(mediator.replans, SizeIs(1));
  const wire::ReplanRequest& replan = mediator.replans[0];
  EXPECT_EQ(replan.demand().spans(0).offset(), stripe() * 3 / 2);
  EXPECT_DOUBLE_EQ(replan.demand().spans(0).to_seconds(), 8.5);
  EXPECT_EQ(replan.demand().held_bytes(), stripe() * 3 / 2);
  EXPECT_EQ(replan.first_sequence(), 3);
  EXPECT_EQ(replan.keep_from_sequence(), 3);
  EXPECT_FALSE(replan.has_start_seconds());
  EXPECT_EQ(reader->origin(), At(21 - 1.5));
  EXPECT_TRUE(ReadsAs(title.substr(stripe() * 3 / 2)));
  EXPECT_THAT(disks.requests, SizeIs(kStripes));
  EXPECT_EQ(replans_counted, 1);
  EXPECT_EQ(misses, 0);
}

TEST_F(Reading, AVisitThatEndsAfterItsDeadlineIsAMissButIsStillDelivered) {
  disks.Hang(1);
  Open(2);
  RunTo(1.5);
  EXPECT_TRUE(reader->Take(1).empty());
  const auto woken = WatchFor(*wake);
  disks.Recover(1);
  RunTo(1.5);
  EXPECT_TRUE(woken->has_value());
  EXPECT_EQ(misses, 1);
  EXPECT_TRUE(ReadsAs(Stripes(0, 2)));
}

TEST_F(Reading, ASeekWithdrawsWhatIsOnItsWayAndKeepsTheSeat) {
  disks.Hang(1);
  Open();
  RunTo(0.25);
  const auto woken = WatchFor(*wake);
  reader->Seek(DemandFor(6, 4), std::nullopt);
  EXPECT_EQ(reader->origin(), std::nullopt);
  ASSERT_THAT(disks.withdrawals, SizeIs(1));
  EXPECT_EQ(disks.withdrawals[0].before_sequence(), 3);
  RunTo(0.25);
  EXPECT_TRUE(woken->has_value());
  EXPECT_EQ(reader->origin(), At(1.25));
  disks.Recover(1);
  EXPECT_TRUE(ReadsAs(Stripes(6, 4)));
  EXPECT_EQ(mediator.replans.at(0).keep_from_sequence(), 3);
  EXPECT_THAT(mediator.closes, IsEmpty());
}

TEST_F(Reading, ASeekDropsWhatWasBufferedAndCanKeepAnOrigin) {
  Open();
  RunTo(1);
  reader->Seek(DemandFor(8, 2), At(5));
  EXPECT_TRUE(reader->Take(1).empty());
  EXPECT_TRUE(ReadsAs(Stripes(8, 2)));
  EXPECT_EQ(reader->origin(), At(5));
  EXPECT_EQ(replans_counted, 0);
}

TEST_F(Reading, APlanThatComesAfterASecondSeekIsIgnored) {
  Open();
  reader->Seek(DemandFor(4, 2), std::nullopt);
  // The second seek is made after the mediator has been asked, and before its answer is handled.
  std::function<void()> seek_again = [&] {
    if (mediator.replans.empty()) return loop.mailbox().Post(seek_again);
    EXPECT_EQ(reader->origin(), std::nullopt);
    reader->Seek(DemandFor(8, 2), std::nullopt);
  };
  seek_again();
  RunTo(0);
  EXPECT_TRUE(ReadsAs(Stripes(8, 2)));
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 2, 8, 9));
}

TEST_F(Reading, AnExtensionKeepsThePaceAndTheSlotsOfStrandsOnTheirWay) {
  Open(3);
  reader->Take(stripe());
  RunTo(0.5);
  wire::Demand more = DemandFor(7, 1);
  more.mutable_spans(0)->set_from_seconds(3);
  more.mutable_spans(0)->set_to_seconds(4);
  disks.Hang(1);
  reader->Extend(more, At(1));
  RunTo(3);
  more.mutable_spans(0)->set_offset(5 * stripe());
  more.mutable_spans(0)->set_from_seconds(4);
  more.mutable_spans(0)->set_to_seconds(5);
  reader->Take(stripe());
  reader->Take(stripe());
  reader->Extend(more, At(1));
  RunTo(3);

  ASSERT_THAT(mediator.replans, SizeIs(2));
  EXPECT_NEAR(mediator.replans[0].start_seconds(), 1.5, 1e-6);
  EXPECT_EQ(mediator.replans[1].keep_from_sequence(), 3);
  EXPECT_EQ(mediator.replans[1].first_sequence(), 4);
  EXPECT_EQ(reader->origin(), At(1));
  disks.Recover(1);
  EXPECT_TRUE(ReadsAs(Stripes(7, 1) + Stripes(5, 1)));
  EXPECT_THAT(disks.withdrawals, IsEmpty());
}

TEST_F(Reading, ARefusedReplanEndsTheJob) {
  Open();
  mediator.errors[rpc::mediator::kReplan.path] = absl::OutOfRangeError("past the end");
  reader->Seek(DemandFor(9, 5), std::nullopt);
  EXPECT_THAT(Await(reader->Read(1)), Fails(StatusCode::kOutOfRange, "past the end"));
}

TEST_F(Reading, APlanUnderWayNeedsNoMediator) {
  Open();
  mediator.outage = absl::UnavailableError("gone");
  EXPECT_TRUE(ReadsAs(title));
  EXPECT_FALSE(agent.ready());
  EXPECT_EQ(misses, 0);
}

TEST_F(Reading, ASeekInAnOutageIsImprovisedAndPlannedProperlyAfterwards) {
  StoreTitle({1, 0}, 40);  // More than the buffer of an improvised plan holds.
  Open(1);
  mediator.outage = absl::UnavailableError("gone");
  reader->Seek(DemandFor(0, 40), std::nullopt);
  RunTo(0.25);
  EXPECT_EQ(reader->origin(), At(1.2));
  EXPECT_TRUE(reader->Take(stripe()) == Stripes(0, 1));

  mediator.outage = absl::OkStatus();
  RunTo(5);
  ASSERT_THAT(mediator.replans, SizeIs(1));
  EXPECT_NEAR(mediator.replans[0].start_seconds(), 2.2 - 0.5, 1e-6);
  EXPECT_LT(absl::AbsDuration(reader->origin().value() - At(1.2)), absl::Microseconds(1));
  EXPECT_TRUE(ReadsAs(Stripes(1, 39)));
}

TEST_F(Reading, ANewMediatorIsShownTheCharterAndAskedForSlotsAtTheSamePace) {
  Open();
  mediator.news.add_unknown_jobs(kFakeJobId);
  RunTo(0.75);
  ASSERT_THAT(mediator.resumes, SizeIs(1));
  EXPECT_EQ(mediator.resumes[0].jobs(0).charter(), "opened");
  ASSERT_THAT(mediator.replans, SizeIs(1));
  EXPECT_NEAR(mediator.replans[0].start_seconds(), 0.5, 1e-6);

  mediator.news.add_unknown_jobs(kFakeJobId);
  EXPECT_TRUE(ReadsAs(title));
  EXPECT_EQ(mediator.resumes.at(1).jobs(0).charter(), "resumed");
  EXPECT_THAT(disks.requests, SizeIs(kStripes));
}

TEST_F(Reading, APausedJobAsksANewMediatorForNoSlots) {
  Open();
  RunTo(10);
  mediator.news.add_unknown_jobs(kFakeJobId);
  RunTo(20);
  EXPECT_THAT(mediator.resumes, SizeIs(1));
  EXPECT_THAT(mediator.replans, IsEmpty());
}

TEST_F(Reading, AJobThatANewMediatorWillNotResumeEnds) {
  Open();
  mediator.resumes_jobs = false;
  mediator.news.add_unknown_jobs(kFakeJobId);
  RunTo(1);
  EXPECT_THAT(reader->seat()->status(), Fails(StatusCode::kAborted, "lease ran out"));
}

TEST_F(Reading, AMovedObjectIsFollowedOnceNoStrandIsOnItsWay) {
  disks.Hang(1);
  Open(4);
  mediator.object.disks = {DiskId{8}};
  v1::Strand& moved = mediator.moved_strands.emplace_back();
  moved.set_sequence(3);
  moved.set_slot_start_seconds(2);
  moved.set_slot_end_seconds(2.25);
  mediator.news.add_moved_jobs(kFakeJobId);
  RunTo(0.75);
  EXPECT_THAT(mediator.follows, IsEmpty());
  disks.Recover(1);
  EXPECT_TRUE(ReadsAs(Stripes(0, 4)));
  ASSERT_THAT(mediator.follows, SizeIs(1));
  EXPECT_EQ(mediator.follows[0].first_sequence(), 3);
  EXPECT_EQ(disks.requests.back().strand.disk_id(), 8);
  // It followed at 0.75 s, and sent that strand at 2 s.
  EXPECT_NEAR(disks.requests.back().strand.slot_end_seconds(), 0.75 + 2.25 - 2, 1e-6);

  mediator.news.add_unknown_jobs(kFakeJobId);
  RunTo(5);
  EXPECT_EQ(mediator.resumes.at(0).jobs(0).charter(), "followed");
}

TEST_F(Reading, AReadInSpareTimePausesInOrderToFollow) {
  OpenAt(ByteRate());
  RunTo(1);
  disks.Hang(1);
  reader->Take(stripe());
  mediator.object.disks = {DiskId{8}};
  mediator.news.add_moved_jobs(kFakeJobId);
  RunTo(2);
  reader->Take(stripe());
  RunTo(3);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 2, 3));
  disks.Recover(1);
  EXPECT_TRUE(ReadsAs(Stripes(2, 8)));
  EXPECT_EQ(disks.requests.at(4).strand.disk_id(), 8);
}

TEST_F(Reading, AnUnansweredFollowIsRepeatedAfterAPause) {
  Open();
  mediator.errors[rpc::mediator::kFollow.path] = absl::UnavailableError("busy");
  mediator.news.add_moved_jobs(kFakeJobId);
  RunTo(5.25);
  EXPECT_THAT(mediator.follows, SizeIs(1));
  mediator.errors.clear();
  RunTo(30);
  EXPECT_THAT(mediator.follows, SizeIs(2));
}

TEST_F(Reading, ARefusedFollowLeavesTheJobOnItsOldDisks) {
  Open();
  mediator.object.disks = {DiskId{8}};
  mediator.errors[rpc::mediator::kFollow.path] = absl::ResourceExhaustedError("no room");
  mediator.news.add_moved_jobs(kFakeJobId);
  EXPECT_TRUE(ReadsAs(title));
  EXPECT_THAT(mediator.follows, SizeIs(1));
  EXPECT_EQ(disks.requests.back().strand.disk_id(), 1);
}

TEST_F(Reading, ACancelledJobWakesItsOwnerAndGivesNoMoreBytes) {
  Open();
  const auto woken = WatchFor(*wake);
  mediator.news.add_cancelled_jobs(kFakeJobId);
  RunTo(1);
  EXPECT_TRUE(woken->has_value());
  EXPECT_TRUE(reader->Take(1).empty());
  EXPECT_THAT(Await(reader->Read(1)), Fails(StatusCode::kCancelled, "was cancelled"));
  EXPECT_EQ(agent.open_jobs(), 0);
}

TEST_F(Reading, ARevokedTokenEndsEveryJob) {
  Open();
  mediator.outage = absl::UnauthenticatedError("revoked");
  RunTo(1);
  EXPECT_THAT(reader->seat()->status(), Fails(StatusCode::kUnauthenticated, "revoked"));
}

TEST_F(Reading, DroppingTheReaderClosesTheJobThoughItsSeatIsHeld) {
  disks.Hang(1);
  Open();
  const std::shared_ptr<Seat> seat = reader->seat();
  EXPECT_EQ(agent.open_jobs(), 1);
  reader.reset();
  RunTo(1);
  EXPECT_THAT(seat->status(), Fails(StatusCode::kCancelled, "closed"));
  seat->End(absl::InternalError("again"));
  EXPECT_THAT(seat->status(), Fails(StatusCode::kCancelled, "closed"));
  ASSERT_THAT(mediator.closes, SizeIs(1));
  EXPECT_EQ(mediator.closes[0].job_id(), kFakeJobId);
  EXPECT_THAT(disks.withdrawals, SizeIs(1));
  EXPECT_THAT(mediator.renewals.back().jobs(), IsEmpty());
}

TEST_F(Reading, RenewalsReportProgressAndBringTheCostOfTrickPlay) {
  Open();
  reader->Take(1000);
  (*mediator.news.mutable_skim_costs())[kFakeJobId].set_visit_seconds(0.25);
  RunTo(1);
  EXPECT_EQ(mediator.renewals.back().jobs(0).bytes_done(), 1000);
  EXPECT_EQ(ToWire(reader->seat()->trick_play_cost()).visit_seconds(), 0.25);
}

TEST_F(Reading, DrainingAsksTheOwnerToMoveAndEndsNothing) {
  Open();
  const auto woken = WatchFor(*wake);
  EXPECT_FALSE(reader->seat()->is_asked_to_move());
  agent.Drain();
  RunTo(1);
  EXPECT_TRUE(woken->has_value());
  EXPECT_TRUE(reader->seat()->is_asked_to_move());
  EXPECT_TRUE(mediator.renewals.back().draining());
  EXPECT_TRUE(ReadsAs(title));
}

TEST_F(Reading, OpeningWaitsTwoSecondsForAMediatorThatWasReady) {
  RunTo(10);
  mediator.outage = absl::UnavailableError("gone");
  EXPECT_THAT(Await(JobReader::Open(agent, RequestFor(0, 1, ByteRate()))),
              Fails(StatusCode::kUnavailable, "gone"));
  EXPECT_NEAR(seconds(), 12, 0.1);
}

TEST_F(Reading, ParityIsLeftAloneWhileTheDisksAnswer) {
  StoreTitle({2, 1});
  Open(2);
  RunTo(5);
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 3, 4));
  EXPECT_TRUE(ReadsAs(Stripes(0, 2)));
  EXPECT_EQ(reconstructions, 0);
}

TEST_F(Reading, ParityStandsInForAHungDiskInItsOwnSlot) {
  StoreTitle({2, 1});
  disks.Hang(1);
  Open(1);
  EXPECT_TRUE(ReadsAs(Stripes(0, 1)));
  EXPECT_THAT(BlocksAsked(), ElementsAre(0, 1, 2));
  EXPECT_EQ(disks.requests.back().seconds, 0.5);
  ASSERT_THAT(disks.withdrawals, SizeIs(1));
  EXPECT_EQ(disks.withdrawals[0].disk_id(), 1);
  EXPECT_EQ(reconstructions, 1);
  EXPECT_EQ(misses, 0);
}

TEST_F(Reading, ADiskThatIsSetAsideIsNotAsked) {
  StoreTitle({2, 1});
  mediator.news.mutable_set_aside()->add_slow(2);
  Open();
  EXPECT_TRUE(ReadsAs(title));
  for (const FakeDisks::Request& request : disks.requests) EXPECT_NE(request.strand.disk_id(), 2);
}

TEST_F(Reading, LosingMoreThanParityFailsWithTheTitlesName) {
  StoreTitle({2, 1});
  disks.faults = {{1, absl::UnavailableError("gone")}, {3, absl::DataLossError("flipped")}};
  Open();
  EXPECT_THAT(Await(reader->ReadAll()), Fails(StatusCode::kDataLoss, "film"));
}

TEST_F(Reading, AShortAnswerIsDataLoss) {
  disks.blocks[0].pop_back();
  Open();
  EXPECT_THAT(Await(reader->ReadAll()), Fails(StatusCode::kDataLoss, "wrong number of bytes"));
}

TEST_F(Reading, ADiskThatStaysDownIsWaitedForTwentySeconds) {
  disks.Hang(1);
  mediator.news.mutable_set_aside()->add_down(1);
  Open();
  EXPECT_THAT(Await(reader->ReadAll()), Fails(StatusCode::kUnavailable, "does not answer"));
  EXPECT_NEAR(seconds(), 21, 0.5);
}

TEST_F(Reading, APacedReadHandsOverHalfASecondAtATimeAndALittleAhead) {
  wire::TitleRecord record;
  record.set_size_bytes(title.size());
  v1::GetRequest request;
  request.set_bits_per_second(StripeASecond().bits_per_second());
  PacedRead read = Must(Await(PacedRead::Open(agent, record, request)));
  std::string all;
  while (!read.finished()) {
    const double used_at = 1 + static_cast<double>(all.size()) / static_cast<double>(stripe());
    all += std::string(Must(Await(read.Next())));
    EXPECT_NEAR(seconds(), std::max(0.0, used_at - 1.5), 1e-6);
  }
  EXPECT_TRUE(all == title);
}

}  // namespace
}  // namespace ropewalk
