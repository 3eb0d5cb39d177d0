#include "mediator/planning/planner.h"

#include "tests/common/seeds.h"
#include "tests/mediator/client_jobs.h"

namespace ropewalk {
namespace {

// A second at a time, at a rate that swings widely, with parts of the object left out.
ClientJob BurstyRead(Dice& dice) {
  ClientJob job = SteadyJob(RequestClass::kRdl, static_cast<double>(dice.Between(1, 60)), 1, 3);
  const uint64_t mean = job.layout.size_bytes;
  std::vector<Span> spans;
  uint64_t offset = dice.Below(6 * kGiB);
  for (int second = 0; second < 60; ++second) {
    spans.push_back(
        {offset, 1 + dice.Below(dice.OneIn(10) ? 6 * mean : mean), 1.0 * second, second + 1.0});
    offset += spans.back().length + (dice.OneIn(8) ? dice.Below(20 * kMiB) : 0);
  }
  job.layout.size_bytes = offset;
  if (dice.OneIn(3)) job.layout.block_bytes = (1 + dice.Below(1000)) * kSectorBytes;
  job.demand = Demand(spans);
  return job;
}

TEST(Planner, ReadStrandsCoverTheDemandInOrderEachWithinOneBlock) {
  ForSeeds(100, [](Dice& dice) {
    const ClientJob job = BurstyRead(dice);
    auto span = job.demand.spans().begin();
    uint64_t used = 0;  // Of `span`.
    for (const Strand& strand : PlanStrands(job).strands) {
      const uint64_t block = job.layout.StripeAt(strand.offset);
      ASSERT_TRUE(strand.length > 0 && strand.length <= VisitBytes(job));
      ASSERT_EQ(job.layout.StripeAt(strand.offset + strand.length - 1), block);
      ASSERT_EQ(strand.disk_index, block % 3);
      ASSERT_EQ(strand.offset, span->offset + used);
      used += strand.length;
      while (used > 0 && used >= span->length) used -= span++->length;
    }
    EXPECT_TRUE(span == job.demand.spans().end());
  });
}

TEST(Planner, BytesThatAreAllDueAtTheStartAreOneReadThatGoesNoFurther) {
  ClientJob job = SteadyJob(RequestClass::kRdl, 8, 60);
  job.demand = Demand({{0, 64 * kPieceBytes, 0, 0}, {64 * kPieceBytes, 20 * kMiB, 3.3, 3.3}});
  const Plan plan = PlanStrands(job);
  EXPECT_EQ(plan.strands[0].length, 64 * kPieceBytes);
  EXPECT_EQ(plan.strands[1].length, 64 * kPieceBytes);
  EXPECT_EQ(plan.strands[1].deadline, absl::Seconds(3.3));
}

TEST(Planner, ReadWindowsNeitherOverrunNorStarveTheBuffer) {
  ForSeeds(100, [](Dice& dice) {
    const ClientJob job = BurstyRead(dice);
    const Plan plan = PlanStrands(job);
    uint64_t position = 0;
    for (const Strand& strand : plan.strands) {
      ASSERT_LE(strand.deadline, job.demand.TimeAt(position));
      position += strand.length;
      if (position <= plan.buffer_bytes) continue;
      ASSERT_GE(strand.earliest, job.demand.TimeAt(position - plan.buffer_bytes));
      ASSERT_GE(strand.deadline - strand.earliest, absl::Seconds(1));
    }
  });
}

TEST(Planner, FirstReadIsSmallAndSteadyReadsAreWholeBlocks) {
  const Plan plan = PlanStrands(SteadyJob(RequestClass::kRdl, 20, 60));
  EXPECT_LE(plan.strands.front().length, kBlockBytes / 3);
  EXPECT_EQ(plan.strands.front().deadline, absl::ZeroDuration());
  EXPECT_EQ(plan.strands.front().earliest, -absl::InfiniteDuration());
  EXPECT_EQ(plan.strands.at(10).length, kBlockBytes);
}

TEST(Planner, BytesThatTheClientHoldsAreNotReadAgain) {
  ClientJob job = SteadyJob(RequestClass::kRdl, 8, 60);
  job.demand = Demand(job.demand.spans(), 3'000'000);
  const Strand first = PlanStrands(job).strands.front();
  EXPECT_EQ(first.offset, 3'000'000);
  EXPECT_LT(absl::AbsDuration(first.deadline - absl::Seconds(3)), absl::Milliseconds(1));
}

TEST(Planner, WriteWindowsRunFromAFullBlockUntilItsRoomIsNeeded) {
  for (const double megabits : {1, 8, 50, 200}) {
    const ClientJob job = SteadyJob(RequestClass::kWdn, megabits, 300, 2);
    const Plan plan = PlanStrands(job);
    ASSERT_EQ(plan.strands.size(), job.layout.stripe_count());
    for (const Strand& strand : plan.strands) {
      EXPECT_EQ(strand.offset % kBlockBytes, 0);
      EXPECT_EQ(strand.earliest, job.demand.TimeAt(strand.offset + strand.length));
      EXPECT_GE(strand.deadline - strand.earliest, absl::Seconds(2.9));
      if (strand.offset + plan.buffer_bytes >= job.layout.size_bytes) continue;
      EXPECT_EQ(strand.deadline, job.demand.TimeAt(strand.offset + plan.buffer_bytes));
    }
  }
}

TEST(Planner, EmptyDemandHasNoStrands) {
  EXPECT_TRUE(PlanStrands(SteadyJob(RequestClass::kRdl, 8, 0)).strands.empty());
}

TEST(Demand, FollowsAVariableRate) {
  const Demand demand({{0, 100, 0, 1}, {500, 1000, 1, 2}, {1500, 100, 2, 4}});
  EXPECT_EQ(demand.TimeAt(600), absl::Seconds(1.5));
  EXPECT_EQ(demand.duration(), absl::Seconds(4));
  EXPECT_EQ(demand.PeakBytes(absl::Seconds(1)), 1000);
}

}  // namespace
}  // namespace ropewalk
