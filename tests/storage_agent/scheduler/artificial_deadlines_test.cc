#include "storage_agent/scheduler/artificial_deadlines.h"

#include <gtest/gtest.h>

#include "tests/storage_agent/scheduler/flat_disk.h"

namespace ropewalk {
namespace {

QueuedRequest Assigned(ArtificialDeadlines& deadlines, RequestClass request_class, double ms) {
  QueuedRequest entry(FlatRequest(request_class, 1), AtMs(ms));
  deadlines.Assign(entry);
  return entry;
}

double LimitMs(const QueuedRequest& entry) { return static_cast<double>(entry.limit) / 1e6; }

TEST(ArtificialDeadlines, RnnWaitsTrMax) {
  ArtificialDeadlines deadlines({});
  EXPECT_EQ(LimitMs(Assigned(deadlines, RequestClass::kRnn, 7)), 1007);
}

TEST(ArtificialDeadlines, ClassesWithDeadlinesKeepTheirOwn) {
  using enum RequestClass;
  ArtificialDeadlines deadlines({});
  for (const RequestClass c : {kRdl, kRdn, kWdl, kWdn}) {
    EXPECT_EQ(LimitMs(Assigned(deadlines, c, 7)), kLooseMs) << ClassName(c);
  }
}

TEST(ArtificialDeadlines, WriteIsDueWhenTheBufferWouldFill) {
  ArtificialDeadlines deadlines({.write_slots = 3, .fixed_writes_per_second = 100});
  for (const double due : {20, 10, 0, 0}) {
    EXPECT_NEAR(LimitMs(Assigned(deadlines, RequestClass::kWnn, 0)), due, 1e-3);
  }
}

TEST(ArtificialDeadlines, TwMaxCapsTheWaitWhileTheRateIsZeroOrLow) {
  ArtificialDeadlines deadlines({});
  EXPECT_EQ(LimitMs(Assigned(deadlines, RequestClass::kWnn, 0)), 350);
  EXPECT_EQ(LimitMs(Assigned(deadlines, RequestClass::kWnn, 1000)), 1350);
}

TEST(ArtificialDeadlines, WriteDeadlinesFollowTheEstimatedRate) {
  ArtificialDeadlines deadlines({});
  Assigned(deadlines, RequestClass::kWnn, 0);
  EXPECT_NEAR(LimitMs(Assigned(deadlines, RequestClass::kWnn, 2)), 2 + 18 * 2, 1e-3);
}

TEST(ArtificialDeadlines, ServingAWriteRelaxesTheOthersUpToTwMax) {
  ArtificialDeadlines deadlines({.longest_write_wait = absl::Milliseconds(25),
                                 .write_slots = 3,
                                 .fixed_writes_per_second = 100});
  const DiskCost cost = FlatDisk();
  ScanQueue queue(&cost);
  for (int i = 0; i < 3; ++i) queue.Append(Assigned(deadlines, RequestClass::kWnn, 0));
  queue.Append(Assigned(deadlines, RequestClass::kRnn, 0));
  deadlines.Release(queue.Take(2), queue);
  EXPECT_NEAR(LimitMs(queue[0]), 25, 1e-3);
  EXPECT_NEAR(LimitMs(queue[1]), 20, 1e-3);
  EXPECT_EQ(LimitMs(queue[2]), 1000);
}

TEST(WriteRateEstimator, AveragesOnlyTheLastGaps) {
  WriteRateEstimator estimator(2, 0);
  for (const auto& [ms, rate] : {std::pair(0, 0), {100, 10}, {125, 16}, {150, 40}}) {
    estimator.RecordArrival(AtMs(ms));
    EXPECT_DOUBLE_EQ(estimator.writes_per_second(), rate);
  }
}

TEST(WriteRateEstimator, IgnoresChangesWithinTheThreshold) {
  WriteRateEstimator estimator(1, 5);
  for (const auto& [ms, rate] : {std::pair(0, 0), {100, 10}, {180, 10}, {230, 20}}) {
    estimator.RecordArrival(AtMs(ms));
    EXPECT_DOUBLE_EQ(estimator.writes_per_second(), rate);
  }
}

TEST(WriteRateEstimator, BurstInOneInstantLeavesTheRateFinite) {
  WriteRateEstimator estimator(2, 0);
  for (int i = 0; i < 5; ++i) estimator.RecordArrival(AtMs(3));
  EXPECT_EQ(estimator.writes_per_second(), 0);
}

}  // namespace
}  // namespace ropewalk
