#include "mediator/admission/admission.h"

#include <gmock/gmock.h>

#include "common/spare_time.h"
#include "tests/common/seeds.h"
#include "tests/mediator/client_jobs.h"

namespace ropewalk {
namespace {

DiskCost HundredMegabyteDisk() {
  return DiskCost({1000 * kGiB, {ByteRate::BytesPerSecond(100e6)}, {{0, absl::Milliseconds(10)}}});
}

// Two disks, and a client with memory and network to spare.
struct TwoDisks {
  using enum RequestClass;

  TwoDisks() {
    admission.AddDisk(DiskId{1}, "one", HundredMegabyteDisk());
    admission.AddDisk(DiskId{2}, "two", HundredMegabyteDisk());
  }

  Verdict Admit(const ClientJob& job) {
    return admission.Admit(JobId{++last_id}, job, client, now);
  }

  // Asks for `job` twice a second until it is refused.
  Refusal Fill(const ClientJob& job) {
    for (int asked = 0; asked < 1000; ++asked, now += absl::Milliseconds(500)) {
      if (const auto refusal = Admit(job).refusal) return *refusal;
    }
    ADD_FAILURE() << "the job was never refused";
    return {};
  }

  double Reserved(uint64_t disk) const { return admission.ReservedRatio(DiskId{disk}); }

  Admission admission;
  Consumer client{1, 1000 * kGiB, ByteRate::BitsPerSecond(1e12)};
  absl::Time now = absl::FromUnixSeconds(1000);
  uint64_t last_id = 0;
};

class Admitting : public testing::Test, protected TwoDisks {};

ClientJob RecordingAt(double megabits) {
  ClientJob job = SteadyJob(RequestClass::kWdn, megabits, 0);
  job.layout.growing = true;
  return job;
}

// The mean rate is ample, but a block in the inner zone takes as long as `inner_rate` makes it.
DiskCost DiskWithInnerRate(double inner_rate) {
  return DiskCost({1000 * kGiB,
                   {ByteRate::BytesPerSecond(200e6), ByteRate::BytesPerSecond(inner_rate)},
                   {{0, absl::Milliseconds(20)}}});
}

TEST_F(Admitting, ADiskTooSlowForAppendsRefusesRecordingsAndBookingsButNotViewers) {
  admission.AddDisk(DiskId{1}, "one", DiskWithInnerRate(44e6));
  const Refusal refusal = Admit(RecordingAt(1)).refusal.value();
  EXPECT_THAT(refusal.reason, testing::HasSubstr("too slow to record on"));
  EXPECT_EQ(refusal.earliest_start, std::nullopt);
  const Stretch tonight{now + absl::Hours(5), now + absl::Hours(6)};
  EXPECT_EQ(admission.Book(JobId{9000}, RecordingAt(1), tonight).value().reason, refusal.reason);
  EXPECT_EQ(Reserved(1), 0);
  EXPECT_FALSE(Admit(SteadyJob(kRdl, 8, 600)).refusal);

  admission.AddDisk(DiskId{1}, "one", DiskWithInnerRate(50e6));
  EXPECT_FALSE(Admit(RecordingAt(1)).refusal);
  EXPECT_FALSE(admission.Book(JobId{9000}, RecordingAt(1), tonight));
}

TEST_F(Admitting, ViewersAreKeptOutOfWhatIsBooked) {
  const Stretch tonight{now + absl::Hours(5), now + absl::Hours(6)};
  ASSERT_FALSE(admission.Book(JobId{9000}, RecordingAt(200), tonight));
  const double booked = Reserved(1);
  Fill(SteadyJob(kRdl, 8, 600));
  const double full = Reserved(1);
  EXPECT_GT(full, 0.8);
  admission.Release(JobId{9000});
  EXPECT_NEAR(Reserved(1), full - booked, 1e-9);
  admission.Reseat(JobId{9001}, RecordingAt(200), client);
  EXPECT_NEAR(Reserved(1), full, 1e-9);
}

TEST_F(Admitting, BookingsShareADiskUnlessTheyOverlap) {
  const auto hours = [&](int from, int to) {
    return Stretch{now + absl::Hours(from), now + absl::Hours(to)};
  };
  ASSERT_FALSE(admission.Book(JobId{9000}, RecordingAt(300), hours(1, 2)));
  const double one = Reserved(1);
  EXPECT_FALSE(admission.Book(JobId{9001}, RecordingAt(300), hours(2, 3)));
  EXPECT_EQ(Reserved(1), one);
  EXPECT_TRUE(admission.Book(JobId{9002}, RecordingAt(300), hours(0, 2)));
}

TEST_F(Admitting, DiskThatIsFullNowCanBeBookedForTomorrow) {
  Fill(SteadyJob(kRdl, 8, 600));
  EXPECT_TRUE(admission.Book(JobId{9000}, RecordingAt(100),
                             {now + absl::Minutes(1), absl::InfiniteFuture()}));
  EXPECT_FALSE(admission.Book(JobId{9000}, RecordingAt(100),
                              {now + absl::Hours(24), absl::InfiniteFuture()}));
}

TEST_F(Admitting, FastPlayOnAFullDiskStaysWithinItsSeat) {
  ClientJob job = SteadyJob(kRdl, 8, 600);
  job.may_seek = true;
  ASSERT_FALSE(Admit(job).refusal);
  const double seat = Reserved(1);
  const double visit =
      absl::ToDoubleSeconds(HundredMegabyteDisk().SweepCharge(kStoredPieceBytes, false));
  EXPECT_LT(admission.TrickPlayCostOf(JobId{1}, job).visit_seconds, visit / seat / 5);
  Fill(SteadyJob(kRdl, 8, 600));
  EXPECT_DOUBLE_EQ(admission.TrickPlayCostOf(JobId{1}, job).visit_seconds, visit / seat);
}

TEST_F(Admitting, EditHoldsOneSeatOverTheDisksOfAllItsParts) {
  ClientJob job = SteadyJob(kRdl, 8, 60);
  ObjectLayout other = job.layout;
  other.disks = {DiskId{2}};
  job.further_parts = {other};
  job.weights = {0.75, 0.25};
  job.demand = Demand({{0, 45'000'000, 0, 45}, {AddressOf(1, 1000), 15'000'000, 45, 60}});
  const Plan plan = Admit(job).plan;
  for (const Strand& strand : plan.strands) EXPECT_EQ(strand.disk_index, PartAt(strand.offset));
  EXPECT_EQ(plan.strands.back().disk_index, 1);
  EXPECT_NEAR(Reserved(1), 3 * Reserved(2), 1e-9);
}

TEST_F(Admitting, JobFollowsItsObjectWithItsSeatAndSlotsOrNotAtAll) {
  ClientJob job = SteadyJob(kRdl, 400, 60);
  const Plan plan = Admit(job).plan;
  const double share = Reserved(1);
  const ObjectLayout before = job.layout;
  job.layout.disks = {DiskId{2}};
  ASSERT_FALSE(Admit(job).refusal);
  EXPECT_FALSE(admission.Follow(JobId{1}, job, before.disks, 5, now));
  EXPECT_EQ(Reserved(1), share);

  admission.Release(JobId{2});
  const Slots::Moved moved = admission.Follow(JobId{1}, job, before.disks, 5, now).value();
  EXPECT_EQ(std::pair(Reserved(1), Reserved(2)), std::pair(0.0, share));
  ASSERT_EQ(moved.size(), plan.strands.size() - 5);
  for (const auto& [sequence, slot] : moved) {
    EXPECT_GE(slot.start - now, plan.strands[sequence].earliest);
    EXPECT_LT(slot.end - now, plan.strands[sequence].deadline);
  }
}

TEST_F(Admitting, DiskThatParityStandsInForRefusesNobodyAndItsSeatsAreKept) {
  ClientJob job = SteadyJob(kRdl, 8, 600, 3);
  job.layout.redundancy = {2, 1};
  admission.AddStandIns(job.layout);
  admission.SetSlowdown(DiskId{3}, 1000);
  ASSERT_TRUE(Admit(job).refusal);
  job.excused = {DiskId{3}};
  ASSERT_FALSE(Admit(job).refusal);
  admission.AddDisk(DiskId{3}, "three", HundredMegabyteDisk());
  EXPECT_EQ(Reserved(3), Reserved(1));
}

TEST_F(Admitting, RefusalNamesAWorkingDiskAndNotTheFailedOneBesideIt) {
  ClientJob job = SteadyJob(kRdl, 900, 60, 2);
  job.layout.redundancy = {1, 1};
  job.excused = {DiskId{1}};
  EXPECT_THAT(Admit(job).refusal.value().reason, testing::StartsWith("disk 0000000000000002 is"));
  job.rate = ByteRate::BitsPerSecond(8e6);
  job.demand = Demand({{0, 60'000'000, 0, 60}, {60'000'000, 2'000'000'000, 60, 61}});
  for (const uint64_t failed : {1, 2}) {
    job.excused = {DiskId{failed}};
    EXPECT_THAT(Admit(job).refusal.value().reason,
                testing::HasSubstr(std::to_string(3 - failed) + " has no time free"));
  }
}

void ExpectSlotsInWindows(const Plan& plan) {
  ASSERT_FALSE(plan.strands.empty());
  for (const Strand& strand : plan.strands) {
    ASSERT_GE(strand.earliest, absl::ZeroDuration());
    ASSERT_GE(strand.slot_start, strand.earliest);
    ASSERT_LT(strand.slot_start, strand.slot_end);
    ASSERT_LT(strand.slot_end, strand.deadline);
  }
}

std::vector<absl::Duration> SlotEnds(const Plan& plan) {
  std::vector<absl::Duration> ends(plan.strands.size());
  std::ranges::transform(plan.strands, ends.begin(), &Strand::slot_end);
  return ends;
}

TEST_F(Admitting, CrowdLeavesTimeForASeatedPlayerToSeek) {
  ClientJob player = SteadyJob(kRdl, 8, 600);
  player.may_seek = true;
  ASSERT_FALSE(Admit(player).refusal);
  for (int viewer = 0; viewer < 200; ++viewer, now += absl::Milliseconds(20))
    Admit(SteadyJob(kRdl, 8, 600));
  for (uint64_t seek = 1; seek <= 3; ++seek, now += absl::Seconds(1)) {
    EXPECT_LT(admission.Replan(JobId{1}, player, seek * 1000, seek * 1000, now).start,
              absl::Seconds(1));
  }
}

ClientJob PlayerOfTrains() {
  ClientJob job = SteadyJob(RequestClass::kRdl, 8, 600);
  job.layout.in_trains = true;
  return job;
}

TEST_F(Admitting, TrainsSaveMostSeeksOnceAStreamIsUnderWay) {
  ASSERT_FALSE(Admit(SteadyJob(kRdl, 8, 600)).refusal);
  const double by_blocks = Reserved(1);
  const Plan plan = Admit(PlayerOfTrains()).plan;
  const double seek = absl::ToDoubleSeconds(HundredMegabyteDisk().SweepStep());
  EXPECT_NEAR(Reserved(1) - by_blocks, by_blocks - 0.66 * seek * 1e6 / kBlockBytes, 1e-5);

  EXPECT_GT(plan.buffer_bytes, kBlocksInTrain * kBlockBytes);
  for (auto strand = plan.strands.begin() + 1; strand != plan.strands.end(); ++strand) {
    if (strand->deadline < absl::Seconds(10)) {
      EXPECT_FALSE(strand->joined);
    } else if (strand->deadline > absl::Seconds(30)) {
      ASSERT_EQ(strand->joined, strand->offset % (kBlocksInTrain * kBlockBytes) != 0);
    }
    if (!strand->joined) continue;
    EXPECT_EQ(strand->earliest, strand[-1].earliest);
    EXPECT_EQ(strand->slot_end, strand[-1].slot_end);
  }
}

TEST_F(Admitting, TrainsLetADiskCarryMoreButNeverExhaustTheMemoryFirst) {
  const auto streams_of = [](const ClientJob& job, uint64_t memory_bytes) {
    TwoDisks fresh;
    fresh.client.memory_bytes = memory_bytes;
    uint64_t streams = 0;
    for (int asked = 0; asked < 200; ++asked, fresh.now += absl::Seconds(1))
      streams += fresh.Admit(job).refusal ? 0 : 1;
    return streams;
  };
  const uint64_t by_blocks = streams_of(SteadyJob(kRdl, 8, 600), 2 * kGiB);
  EXPECT_GE(streams_of(PlayerOfTrains(), 100 * kGiB), by_blocks + 6);
  EXPECT_GE(streams_of(PlayerOfTrains(), 2 * kGiB), by_blocks);
}

TEST_F(Admitting, OnAFastDiskVisitsShortenWhenMemoryRunsLow) {
  admission.AddDisk(
      DiskId{1}, "one",
      DiskCost({1000 * kGiB, {ByteRate::BytesPerSecond(2e9)}, {{0, absl::Microseconds(100)}}}));
  client.memory_bytes = 4 * kGiB;
  const uint64_t first = Admit(SteadyJob(kRdl, 8, 600)).plan.buffer_bytes;
  EXPECT_EQ(Fill(SteadyJob(kRdl, 8, 600)).resource, "memory");
  EXPECT_GT(last_id, 6 * kGiB / first);
}

TEST_F(Admitting, ABrokerWhoseProcessorIsFullOrBehindIsRefusedWithoutATrace) {
  ClientJob job = SteadyJob(kRdl, 8, 600);
  for (const ProcessorClaim claim : {ProcessorClaim{0.02, 0.99}, ProcessorClaim{0.01, 0.1, true}}) {
    job.processor = claim;
    const Refusal refusal = Admit(job).refusal.value();
    EXPECT_EQ(refusal.resource, "processor");
    EXPECT_THAT(refusal.reason, testing::HasSubstr("processor"));
    EXPECT_EQ(Reserved(1), 0);
  }
  job.processor = {0.01, 0.98};
  EXPECT_FALSE(Admit(job).refusal);
}

TEST_F(Admitting, SeeksKeepTimeFromNewJobsUntilTheyStop) {
  ClientJob player = SteadyJob(kRdl, 8, 600);
  player.may_seek = true;
  for (int viewer = 0; viewer < 70; ++viewer, now += absl::Seconds(1))
    ASSERT_FALSE(Admit(player).refusal);
  for (uint64_t id = 1; id <= 60; ++id, now += absl::Milliseconds(500))
    admission.Replan(JobId{id}, player, 1000, 1000, now);
  EXPECT_THAT(Admit(player).refusal.value().reason, testing::HasSubstr("viewers who seek"));
  now += absl::Minutes(15);
  EXPECT_FALSE(Admit(player).refusal);
}

TEST_F(Admitting, IdleDiskStartsAStreamWithinHalfASecond) {
  const Verdict verdict = Admit(SteadyJob(kRdl, 8, 600));
  ASSERT_FALSE(verdict.refusal);
  EXPECT_LT(verdict.plan.start, absl::Milliseconds(500));
  ExpectSlotsInWindows(verdict.plan);
}

TEST_F(Admitting, FutureStartShiftsEveryDeadline) {
  for (const RequestClass request_class : {kRdl, kWdn}) {
    ClientJob job = SteadyJob(request_class, 8, 600);
    job.start = absl::Hours(1);
    const Verdict verdict = Admit(job);
    ASSERT_FALSE(verdict.refusal);
    EXPECT_EQ(verdict.plan.start, job.start);
    EXPECT_EQ(verdict.plan.strands.back().deadline,
              PlanStrands(job).strands.back().deadline + job.start);
    ExpectSlotsInWindows(verdict.plan);
  }
}

TEST_F(Admitting, DiskFillsNearlyToItsFloorAndTheRefusalSaysWhyAndWhen) {
  // A start can be refused for want of a slot while there are still shares, so go on asking.
  Refusal refusal;
  for (int tries = 0; tries < 100; ++tries, now += absl::Seconds(1)) {
    refusal = Fill(SteadyJob(kRdl, 8, 600));
  }
  EXPECT_GT(Reserved(1), 0.95);
  EXPECT_LE(Reserved(1), 1 - kSpareTimeFloor);
  EXPECT_THAT(refusal.reason, testing::HasSubstr("disk 0000000000000001"));
  EXPECT_TRUE(refusal.earliest_start);
}

TEST_F(Admitting, StripedJobTakesAnEqualShareOfEachDiskUntilReleased) {
  ASSERT_FALSE(Admit(SteadyJob(kRdl, 80, 600, 2)).refusal);
  EXPECT_NEAR(Reserved(1), 0.056, 0.001);
  EXPECT_EQ(Reserved(1), Reserved(2));
  admission.Release(JobId{last_id});
  EXPECT_EQ(Reserved(1), 0);
}

TEST_F(Admitting, DisksOnOneSpindleShareItsTime) {
  admission.AddDisk(DiskId{3}, "one", HundredMegabyteDisk());
  ASSERT_FALSE(Admit(SteadyJob(kRdl, 80, 600)).refusal);
  EXPECT_GT(Reserved(3), 0.1);
  EXPECT_EQ(Reserved(3), Reserved(1));
}

TEST_F(Admitting, SlowedDiskTakesLess) {
  admission.SetSlowdown(DiskId{1}, 2);
  Fill(SteadyJob(kRdl, 8, 600));
  EXPECT_GT(last_id, 30);
  EXPECT_LT(last_id, 45);
}

TEST_F(Admitting, LinkAndMemoryAreSharesToo) {
  client.link_rate = ByteRate::BitsPerSecond(20e6);
  EXPECT_EQ(Fill(SteadyJob(kRdl, 8, 600)).resource, "link");
  EXPECT_EQ(last_id, 3);
  client = {2, 64 * kMiB, ByteRate::BitsPerSecond(1e12)};
  EXPECT_EQ(Fill(SteadyJob(kRdl, 8, 600)).resource, "memory");
  EXPECT_FALSE(Admit(SteadyJob(kRnn, 8, 600)).refusal) << "editors have memory of their own";
}

TEST_F(Admitting, JobWithoutADeadlineIsTakenOnAFullDisk) {
  Fill(SteadyJob(kRdl, 8, 600));
  const double reserved = Reserved(1);
  EXPECT_FALSE(Admit(SteadyJob(kWnn, 8, 600)).refusal);
  EXPECT_EQ(Reserved(1), reserved);
}

TEST_F(Admitting, JobRefusedAtItsLastBurstLeavesNoSlotOrShare) {
  ClientJob bursty = SteadyJob(kRdl, 8, 2060, 2);
  bursty.demand = Demand({{0, 60'000'000, 0, 60}, {60'000'000, 2'000'000'000, 60, 61}});
  const Verdict refused = Admit(bursty);
  ASSERT_TRUE(refused.refusal);
  EXPECT_THAT(refused.refusal->reason, testing::HasSubstr("no time free"));
  EXPECT_EQ(Reserved(1) + Reserved(2), 0);
  const ClientJob next = SteadyJob(kRdl, 8, 600, 2);
  EXPECT_EQ(SlotEnds(Admit(next).plan), SlotEnds(TwoDisks().Admit(next).plan));
}

TEST_F(Admitting, ReplanFreesTheOldSlotsButForThoseKept) {
  const ClientJob job = SteadyJob(kRdl, 8, 600);
  const Plan first = Admit(job).plan;
  const uint64_t count = first.strands.size();
  EXPECT_EQ(SlotEnds(admission.Replan(JobId{1}, job, count, count, now)), SlotEnds(first));
  EXPECT_NE(SlotEnds(admission.Replan(JobId{1}, job, count, 2 * count, now)), SlotEnds(first));
}

TEST(AdmissionProperty, SeatedReplanIsNeverRefusedEvenWhenAllSeekAtOnce) {
  ForSeeds(5, [](Dice& dice) {
    TwoDisks full;
    ClientJob job = SteadyJob(RequestClass::kRdl, static_cast<double>(dice.Between(8, 40)), 600);
    full.Fill(job);
    const double reserved = full.Reserved(1);
    ASSERT_GT(reserved, 0.5);
    for (uint64_t id = 1; id < full.last_id; ++id) {
      const uint64_t offset = dice.Below(job.layout.size_bytes);
      job.demand = Demand::AtRate(offset, job.layout.size_bytes - offset, job.rate);
      const Plan plan = full.admission.Replan(JobId{id}, job, 10'000, 10'000, full.now);
      ExpectSlotsInWindows(plan);
      EXPECT_LT(plan.start, absl::Seconds(10));
    }
    EXPECT_NEAR(full.Reserved(1), reserved, 1e-9);
  });
}

TEST(AdmissionProperty, NoStretchOfTimeHoldsMoreWorkThanFits) {
  ForSeeds(10, [](Dice& dice) {
    TwoDisks cluster;
    std::vector<Strand> strands;
    for (int asked = 0; asked < 60; ++asked) {
      ClientJob job = SteadyJob(dice.OneIn(3) ? RequestClass::kWdn : RequestClass::kRdl,
                                static_cast<double>(dice.Between(1, 50)), 60);
      job.start = absl::Milliseconds(dice.OneIn(4) ? 0 : dice.Below(20'000));
      const Verdict verdict = cluster.Admit(job);
      if (verdict.refusal) continue;
      ExpectSlotsInWindows(verdict.plan);
      strands.insert(strands.end(), verdict.plan.strands.begin(), verdict.plan.strands.end());
    }
    ASSERT_GT(cluster.Reserved(1), 0.5);
    std::ranges::sort(strands, {}, &Strand::slot_end);
    const DiskCost cost = HundredMegabyteDisk();
    for (const Strand& from : strands) {
      absl::Duration busy_until = from.slot_start;
      for (const Strand& strand : strands) {
        if (strand.slot_start < from.slot_start) continue;
        busy_until += cost.SweepCharge(StoredBytes(strand.length), false);
        ASSERT_TRUE(busy_until <= strand.slot_end);
      }
    }
  });
}

TEST_F(Admitting, SessionMovesToAnotherBrokerOnAFullDiskUnlessThatBrokerIsFull) {
  const ClientJob job = SteadyJob(kRdl, 8, 3600);
  Fill(job);
  const double full = Reserved(1);
  const Consumer other{2, kGiB, ByteRate::BitsPerSecond(1e9), "other", /*most_sessions=*/1};
  EXPECT_FALSE(admission.TakeOver(JobId{1}, JobId{9001}, job, other, now).refusal);
  EXPECT_EQ(admission.TakeOver(JobId{2}, JobId{9002}, job, other, now).refusal->resource,
            "sessions");
  EXPECT_NEAR(Reserved(1), full, 1e-9);
}

TEST_F(Admitting, AgentsLinkCarriesOnlyWhatLeavesItsProcess) {
  admission.SetLink(DiskId{1}, "agent", ByteRate::BitsPerSecond(20e6));
  EXPECT_EQ(Fill(SteadyJob(kRdl, 8, 3600)).resource, "link of agent");
  EXPECT_EQ(last_id, 3);
  client.address = "agent";
  EXPECT_FALSE(Admit(SteadyJob(kRdl, 8, 3600)).refusal);
}

}  // namespace
}  // namespace ropewalk
