#include "client/policy/processor_budget.h"

#include <gtest/gtest.h>

#include <list>

namespace ropewalk {
namespace {

constexpr ByteRate kMegabyteASecond = ByteRate::BytesPerSecond(1e6);

// A loop on which each stream takes a fixed part of every second.
class Budgeting : public testing::Test {
 protected:
  void Add(WorkKind kind, int streams) {
    for (; streams > 0; --streams) holds_.emplace_back(budget_, kind, kMegabyteASecond);
  }

  void RunFor(absl::Duration time, double hls_cost, double bytes_cost = 0, double other_load = 0) {
    for (; time > absl::ZeroDuration(); time -= ProcessorBudget::kPeriod) {
      double load = other_load;
      for (ProcessorBudget::Hold& hold : holds_) {
        hold.RecordBytes(kMegabyteASecond.BytesIn(ProcessorBudget::kPeriod));
        load += hold.kind() == WorkKind::kHls ? hls_cost : bytes_cost;
      }
      budget_.Observe(ProcessorBudget::kPeriod, ProcessorBudget::kPeriod * load);
    }
  }

  double ShareOf(WorkKind kind) const { return budget_.ShareOf(kind, kMegabyteASecond); }

  ProcessorBudget budget_;
  std::list<ProcessorBudget::Hold> holds_;
};

TEST_F(Budgeting, StreamsHoldTheirSharesUntilTheyEnd) {
  Add(WorkKind::kHls, 100);
  Add(WorkKind::kBytes, 10);
  const ProcessorBudget::Hold editor(budget_, WorkKind::kSpareTime, ByteRate());
  EXPECT_NEAR(budget_.reserved(), 100 * ShareOf(WorkKind::kHls) + 10 * ShareOf(WorkKind::kBytes),
              1e-9);
  holds_.clear();
  EXPECT_EQ(budget_.reserved(), 0);
}

TEST_F(Budgeting, LearnsWithinSecondsThatStreamsCostFarMoreThanItsGuess) {
  Add(WorkKind::kHls, 180);
  ASSERT_LT(budget_.reserved(), 0.4);
  RunFor(absl::Seconds(10), 5e-3);
  EXPECT_GT(budget_.reserved(), 1);
  EXPECT_LT(budget_.reserved(), 1.6);
}

TEST_F(Budgeting, ACostlyKindDoesNotMakeAnAbsentOneCostly) {
  const double before = ShareOf(WorkKind::kBytes);
  Add(WorkKind::kHls, 100);
  RunFor(absl::Seconds(30), 5e-3);
  EXPECT_DOUBLE_EQ(ShareOf(WorkKind::kBytes), before);

  Add(WorkKind::kBytes, 400);
  RunFor(absl::Seconds(30), 5e-3, 0.3e-3);
  EXPECT_GT(ShareOf(WorkKind::kHls), 10 * ShareOf(WorkKind::kBytes));
}

TEST_F(Budgeting, OneStreamIsNotBlamedForAMinuteOfOtherWork) {
  Add(WorkKind::kHls, 1);
  const double before = ShareOf(WorkKind::kHls);
  RunFor(absl::Minutes(1), 0.5e-3, 0, 0.9);
  EXPECT_LT(ShareOf(WorkKind::kHls), 2 * before);
}

TEST_F(Budgeting, LagsOnlyWhileItIsLateAgainAndAgain) {
  budget_.Observe(absl::Seconds(4), absl::ZeroDuration());
  EXPECT_FALSE(budget_.is_lagging());
  for (int period = 0; period < 4; ++period)
    budget_.Observe(absl::Milliseconds(200), absl::Milliseconds(50));
  EXPECT_TRUE(budget_.is_lagging());
  RunFor(ProcessorBudget::kPeriod, 0);
  EXPECT_FALSE(budget_.is_lagging());
}

TEST_F(Budgeting, LagsAtOnceWhenManyStreamsHaveMadeItLate) {
  budget_.Observe(absl::Milliseconds(200), absl::Milliseconds(190));
  EXPECT_FALSE(budget_.is_lagging());
  Add(WorkKind::kHls, 200);
  budget_.Observe(absl::Milliseconds(200), absl::Milliseconds(190));
  EXPECT_TRUE(budget_.is_lagging());
}

TEST_F(Budgeting, StartsAreTakenOnlyAsFastAsTheyCanBeFinished) {
  int starts = 0;
  for (; !budget_.is_lagging(); ++starts) budget_.RecordStart(WorkKind::kHls, kMegabyteASecond);
  EXPECT_GT(starts, 20);
  EXPECT_LT(starts, 60);
  RunFor(absl::Milliseconds(200), 0);
  EXPECT_FALSE(budget_.is_lagging());
}

TEST_F(Budgeting, WorkAheadFillsOnlyTheTimeThatIsSpare) {
  Add(WorkKind::kHls, 1);
  const auto segments_allowed = [&] {
    int segments = 0;
    while (segments < 1000 && holds_.front().TryWorkAhead(4'000'000)) ++segments;
    return segments;
  };
  RunFor(ProcessorBudget::kPeriod, 0);
  const int when_idle = segments_allowed();
  EXPECT_GT(when_idle, 5);
  EXPECT_LT(when_idle, 40);
  RunFor(ProcessorBudget::kPeriod, 0, 0, 0.95);
  EXPECT_EQ(segments_allowed(), 0);
  budget_.Observe(2 * ProcessorBudget::kPeriod, absl::ZeroDuration());
  EXPECT_EQ(segments_allowed(), 0);
}

}  // namespace
}  // namespace ropewalk
