// The policies other than MC-QoS, each against the rules that its paper gives.

#include <set>

#include "storage_agent/queue/disk_queue.h"
#include "storage_agent/scheduler/edf.h"
#include "storage_agent/scheduler/scan_rt.h"
#include "storage_agent/scheduler/traffic_mixer.h"
#include "tests/common/seeds.h"
#include "tests/storage_agent/scheduler/flat_disk.h"

namespace ropewalk {
namespace {

using enum RequestClass;
using Order = std::vector<uint64_t>;

// Adds them all at time zero, and serves them from `from_ms` on, waiting out any hold.
Order OrderServed(Scheduler& scheduler, const std::vector<DiskRequest>& requests,
                  double from_ms = 0, uint64_t head = 0) {
  for (const DiskRequest& request : requests) scheduler.Add(request, {AtMs(0), AtMs(0), head});
  Order order;
  for (absl::Time now = AtMs(from_ms); now != absl::InfiniteFuture();) {
    const std::optional<Dispatch> next = scheduler.Next({now, now, head});
    now = next ? now + absl::Milliseconds(10) : scheduler.HeldUntil();
    if (!next) continue;
    order.push_back(next->request.id);
    head = next->request.offset + 1;
  }
  return order;
}

TEST(Cscan, GoesUpFromTheHeadAndStartsOverWhateverTheDeadlines) {
  const auto scheduler = MakeScheduler(Policy::kCscan, FlatDisk());
  EXPECT_EQ(
      OrderServed(*scheduler,
                  {FlatRequest(kRdl, 100, 10), FlatRequest(kWnn, 700), FlatRequest(kRnn, 500)}, 0,
                  400),
      (Order{500, 700, 100}));
}

std::vector<DiskRequest> ReddyAndWylliesExample() {
  return {FlatRequest(kRdl, 347, 500), FlatRequest(kRdl, 113, 500), FlatRequest(kRdl, 851, 500),
          FlatRequest(kRdl, 256, 600)};
}

TEST(Edf, ServesEqualDeadlinesAsTheyCame) {
  Edf edf(FlatDisk());
  EXPECT_EQ(OrderServed(edf, ReddyAndWylliesExample()), (Order{347, 113, 851, 256}));
}

TEST(ScanEdf, ServesEqualDeadlinesInScanOrder) {
  Edf edf(FlatDisk(), {.scan = true, .round = absl::Milliseconds(100)});
  EXPECT_EQ(OrderServed(edf, ReddyAndWylliesExample()), (Order{113, 347, 851, 256}));
}

TEST(ScanEdf, OnlySoManyAperiodicRequestsGoFirstInARound) {
  Edf edf(FlatDisk(), {.scan = true, .aperiodic_a_round = 2});
  EXPECT_EQ(OrderServed(edf, {FlatRequest(kRdl, 9), FlatRequest(kRnn, 3), FlatRequest(kWnn, 2),
                              FlatRequest(kRnn, 1)}),
            (Order{3, 2, 9, 1}));
}

TEST(ScanRt, AnArrivalThatWouldCostADeadlineGoesToTheTail) {
  ScanRt scan(FlatDisk());
  EXPECT_EQ(OrderServed(
                scan, {FlatRequest(kRdl, 500, 25), FlatRequest(kRdl, 300), FlatRequest(kRdl, 100)}),
            (Order{300, 500, 100}));
}

TEST(TwoQueue, WritesShareTheScanAndEditorsReadsWaitForItToEmpty) {
  TwoQueue two(FlatDisk());
  EXPECT_EQ(OrderServed(two, {FlatRequest(kRnn, 1), FlatRequest(kRdl, 500), FlatRequest(kWnn, 300),
                              FlatRequest(kRdl, 100)}),
            (Order{100, 300, 500, 1}));
}

TEST(ThreeQueue, AWriteGoesWhenHarmlessOrWhenItsBuffersAreFull) {
  const std::vector<DiskRequest> requests = {FlatRequest(kRnn, 1), FlatRequest(kWnn, 2),
                                             FlatRequest(kRdl, 3, 15), FlatRequest(kRdl, 4)};
  ThreeQueue roomy(FlatDisk());
  EXPECT_EQ(OrderServed(roomy, requests), (Order{3, 2, 4, 1}));
  ThreeQueue full(FlatDisk(), {.write_slots = 1});
  EXPECT_EQ(OrderServed(full, requests), (Order{2, 3, 4, 1}));
}

TEST(ThreeQueue, AWriteThatHasTimedOutGoesWhoeverSuffers) {
  ThreeQueue three(FlatDisk());
  EXPECT_EQ(OrderServed(three, {FlatRequest(kWnn, 2), FlatRequest(kRdl, 3, 365)}, 350),
            (Order{2, 3}));
}

TEST(TrafficMixer, HoldsUntilTheLastStartThatKeepsEveryMargin) {
  TrafficMixer mixer(FlatDisk());
  mixer.Add(FlatRequest(kRdl, 100, 2000), IdleAt(0));
  mixer.Add(FlatRequest(kRdl, 200, 1000), IdleAt(0));
  EXPECT_FALSE(mixer.Next(IdleAt(0)));
  EXPECT_EQ(mixer.HeldUntil(), AtMs(1000 - 500 - 20));
  EXPECT_EQ(OrderServed(mixer, {}), (Order{100, 200}));
}

TEST(TrafficMixer, BestEffortRunsOnlyWhileItEndsBeforeTheHoldTime) {
  TrafficMixer mixer(FlatDisk());
  EXPECT_EQ(
      OrderServed(mixer, {FlatRequest(kRdl, 900, 525), FlatRequest(kRnn, 1), FlatRequest(kRnn, 2)}),
      (Order{1, 900, 2}));
}

TEST(TrafficMixer, UrgentRequestsGoByDeadlineThenTheReducedWindowThenTheRest) {
  TrafficMixer mixer(FlatDisk());
  EXPECT_EQ(OrderServed(mixer, {FlatRequest(kRdl, 1, 5000), FlatRequest(kRdl, 2, 700),
                                FlatRequest(kRdl, 3, 300), FlatRequest(kRdl, 4, 90),
                                FlatRequest(kRdl, 5, 50)}),
            (Order{5, 4, 2, 3, 1}));
}

TEST(TrafficMixer, AnOldBestEffortRequestLeavesTheScan) {
  const std::vector<DiskRequest> requests = {FlatRequest(kRnn, 100), FlatRequest(kRnn, 600)};
  TrafficMixer young(FlatDisk());
  EXPECT_EQ(OrderServed(young, requests, 0, 500), (Order{600, 100}));
  TrafficMixer old(FlatDisk());
  EXPECT_EQ(OrderServed(old, requests, 1000, 500), (Order{100, 600}));
}

TEST(TrafficMixer, EditorsPassTheGateWhileReservedWorkIsHeld) {
  DiskQueue queue(Policy::kTrafficMixer, FlatDisk());
  for (uint64_t id = 100; id < 200; ++id) queue.Add(FlatRequest(kRdl, id, 9000), AtMs(0));
  for (uint64_t id = 1; id <= 3; ++id) queue.Add(FlatRequest(kRnn, id), AtMs(0));
  for (uint64_t id = 1; id <= 3; ++id) EXPECT_EQ(queue.Next(AtMs(0)).value().request.id, id);
}

TEST(EveryPolicy, ServesEachRequestOnceUnlessItWasRemoved) {
  for (const Policy policy : AllPolicies()) {
    SCOPED_TRACE(PolicyName(policy));
    EXPECT_EQ(*ParsePolicy(PolicyName(policy)), policy);
    ForSeeds(30, [&](Dice& dice) {
      const auto scheduler = MakeScheduler(policy, FlatDisk());
      std::set<uint64_t> queued;
      double now = 0;
      for (uint64_t id = 0; id < 120; ++id, now += static_cast<double>(dice.Below(12))) {
        DiskRequest request =
            FlatRequest(static_cast<RequestClass>(dice.Below(6)), dice.Below(1000),
                        now + static_cast<double>(dice.Below(1500)));
        request.id = id;
        scheduler->Add(request, IdleAt(now));
        queued.insert(id);
        const uint64_t victim = dice.Below(2 * id + 1);
        ASSERT_EQ(scheduler->Remove(victim), queued.erase(victim) == 1);
        if (dice.OneIn(2)) continue;
        if (const auto next = scheduler->Next(IdleAt(now))) {
          ASSERT_EQ(queued.erase(next->request.id), 1);
        }
      }
      for (const uint64_t id : OrderServed(*scheduler, {}, now)) ASSERT_EQ(queued.erase(id), 1);
      EXPECT_TRUE(queued.empty());
    });
  }
}

}  // namespace
}  // namespace ropewalk
