#include <gtest/gtest.h>

#include <map>

#include "storage_agent/scheduler/mc_qos.h"
#include "tests/common/seeds.h"
#include "tests/storage_agent/scheduler/modelled_disk.h"

namespace ropewalk {
namespace {

// Any class, with deadlines from already past to loose, and slots that no admission would give.
DiskRequest ArbitraryRequest(Dice& dice, uint64_t id, absl::Time now) {
  DiskRequest request{id, static_cast<RequestClass>(dice.Below(6)), dice.Below(4000) * kGiB,
                      64 * kKiB << dice.Below(8)};
  if (!HasDeadline(request.request_class)) return request;
  request.deadline = now + absl::Milliseconds(dice.Between(-20, dice.OneIn(2) ? 100 : 2000));
  if (dice.OneIn(2)) request.slot_end = request.deadline - absl::Milliseconds(dice.Below(300));
  return request;
}

// Partitions rise, and the finishing times that the queue keeps up step by step are the true ones.
void CheckQueue(const ScanQueue& queue, const DiskCost& cost) {
  size_t index = 0;
  Nanos time = queue.TimeBefore(0);
  for (const std::vector<uint64_t>& partition : queue.Partitions()) {
    uint64_t last_offset = 0;
    for (const uint64_t id : partition) {
      const QueuedRequest& entry = queue[index];
      time += entry.ServiceFrom(queue.HeadBefore(index), cost);
      ASSERT_EQ(entry.id(), id);
      ASSERT_LE(std::exchange(last_offset, entry.offset()), entry.offset());
      ASSERT_EQ(queue.finish(index++), time);
    }
  }
  ASSERT_EQ(index, queue.size());
}

TEST(McQosProperty, EveryRequestLeavesOnceAndOnlyLossyOnesAreLost) {
  ForSeeds(60, [](Dice& dice) {
    DiskCost cost = NearlineDisk();
    McQos scheduler(cost);
    DiskState disk{AtMs(0), AtMs(0), 0};
    std::map<uint64_t, RequestClass> waiting;
    const auto serve = [&] {
      const std::optional<Dispatch> next = scheduler.Next(disk);
      ASSERT_EQ(next.has_value(), !waiting.empty());
      if (!next) return;
      const DiskRequest& request = next->request;
      ASSERT_EQ(waiting.erase(request.id), 1);
      ASSERT_TRUE(!next->lost || IsLossy(request.request_class));
      disk.now = disk.free_at;
      disk.free_at += cost.ServiceTime(disk.head, request.offset, request.length, false);
      disk.head = request.offset + request.length;
    };
    const uint64_t adds_in_twenty = dice.Between(8, 14);
    for (uint64_t id = 0; id < 400 && !testing::Test::HasFailure(); ++id) {
      const uint64_t roll = dice.Below(20);
      if (roll < adds_in_twenty) {
        const DiskRequest request = ArbitraryRequest(dice, id, disk.now);
        waiting[id] = request.request_class;
        scheduler.Add(request, disk);
      } else if (roll < 18) {
        serve();
      } else if (roll == 18) {
        const uint64_t victim = id - dice.Below(20);
        ASSERT_EQ(scheduler.Remove(victim), waiting.erase(victim) == 1);
      } else {
        scheduler.SetCost(cost = NearlineDisk().SlowedBy(dice.OneIn(2) ? 1 : 1.5));
      }
      CheckQueue(scheduler.queue(), cost);
    }
    while (!waiting.empty() && !testing::Test::HasFailure()) serve();
    serve();
  });
}

TEST(McQosProperty, WithLooseDeadlinesTheQueueIsAtMostTwoSweeps) {
  const absl::Duration hour = absl::Hours(1);
  ForSeeds(50, [&](Dice& dice) {
    McQos scheduler(NearlineDisk(), {.deadlines = {.longest_read_wait = hour,
                                                   .longest_write_wait = hour,
                                                   .write_slots = 1000}});
    const DiskState disk{AtMs(0), AtMs(0), dice.Below(4000) * kGiB};
    for (uint64_t id = 0; id < 100; ++id) {
      DiskRequest request = ArbitraryRequest(dice, id, disk.now + hour);
      request.offset += (id + 1) * kMiB;
      scheduler.Add(request, disk);
    }
    EXPECT_EQ(scheduler.queue().size(), 100);
    EXPECT_LE(scheduler.queue().Partitions().size(), 2);
  });
}

// The paper's warning: writes with tight deadlines, where saving one saddens another.
TEST(McQosProperty, RepairsEndWhenNoOrderSatisfiesEveryone) {
  ForSeeds(10, [](Dice& dice) {
    constexpr int kRequests = 500;
    McQos scheduler(NearlineDisk(), {.deadlines = {.write_slots = 2}});
    const DiskState disk{AtMs(0), AtMs(0), 0};
    for (int id = 0; id < kRequests; ++id) {
      DiskRequest request = ArbitraryRequest(dice, id, disk.now);
      if (!dice.OneIn(3)) {
        request.request_class = RequestClass::kWdn;
        request.deadline = AtMs(static_cast<double>(dice.Below(500)));
        request.slot_end.reset();
      }
      scheduler.Add(request, disk);
    }
    for (int i = 0; i < kRequests; ++i) ASSERT_TRUE(scheduler.Next(disk));
    EXPECT_FALSE(scheduler.Next(disk));
  });
}

// Runs a minute of strands beside unreserved requests that alone would overload the disk.
std::vector<Served> RunHammered(Dice& dice, double load, bool charge_worst_case, double jitter) {
  using enum RequestClass;
  const absl::Time end = AtMs(60'000);
  Workload workload(dice.seed());
  workload.AddStrands(end, load, 0.05, charge_worst_case);
  workload.AddUnreserved(AtMs(20'000), absl::Milliseconds(20),
                         {kRnn, kRnn, kWnn, kWnn, kRdl, kRdn, kWdl, kWdn});
  McQos scheduler(NearlineDisk());
  std::vector<Served> served = workload.Run(scheduler, jitter);
  EXPECT_EQ(served.size(), workload.size());
  return served;
}

TEST(McQosProperty, FullLoadChargedAtTheWorstCaseMissesNothingWithEditorsHammering) {
  ForSeeds(10, [](Dice& dice) { EXPECT_EQ(ReservedMisses(RunHammered(dice, 1, true, 0)), 0); });
}

TEST(McQosProperty, LoadChargedBySweepsMissesNothingWithEditorsHammeringAndJitter) {
  ForSeeds(10, [](Dice& dice) {  //
    EXPECT_EQ(ReservedMisses(RunHammered(dice, 0.9, false, 0.1)), 0);
  });
}

TEST(McQosProperty, EditorsDoNotStarveBesideAModerateLoad) {
  ForSeeds(10, [](Dice& dice) {
    Workload workload(dice.seed());
    workload.AddStrands(AtMs(60'000), 0.6, 0.05, false);
    workload.AddUnreserved(AtMs(60'000), absl::Milliseconds(200),
                           {RequestClass::kRnn, RequestClass::kWnn});
    McQos scheduler(NearlineDisk());
    const std::vector<Served> served = workload.Run(scheduler);
    ASSERT_EQ(served.size(), workload.size());
    for (const Served& one : served) {
      if (one.dispatch.request.slot_end) continue;
      ASSERT_LT(one.finish - one.arrival, absl::Seconds(5));
    }
  });
}

}  // namespace
}  // namespace ropewalk
