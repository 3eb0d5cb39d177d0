// What a disk's queue does with reserved reads that are asked for before their windows open.

#include <set>

#include "storage_agent/queue/disk_queue.h"
#include "tests/common/seeds.h"
#include "tests/storage_agent/scheduler/flat_disk.h"

namespace ropewalk {
namespace {

class EarlyRequestTest : public testing::Test {
 protected:
  void AddEarly(uint64_t id, double release_ms, double slot_end_ms = 60'000) {
    DiskRequest request = WithSlot(FlatRequest(RequestClass::kRdl, id, slot_end_ms), slot_end_ms);
    request.window_opens = AtMs(release_ms) + DiskQueue::kHeadStart;
    queue_.Add(request, AtMs(now_ms_));
  }

  // Serves one request, and returns its id.
  uint64_t ServeOne() {
    const uint64_t id = queue_.Next(AtMs(now_ms_)).value().request.id;
    queue_.Finished(id, AtMs(now_ms_ += 10));
    return id;
  }

  DiskQueue queue_{Policy::kMcQos, FlatDisk()};
  double now_ms_ = 0;
};

TEST_F(EarlyRequestTest, AnIdleDiskServesThemAtOnceInTheOrderOfTheirWindows) {
  AddEarly(1, 9000);
  AddEarly(2, 5000);
  EXPECT_EQ(queue_.size(), 2);
  EXPECT_EQ(ServeOne(), 2);
  EXPECT_EQ(ServeOne(), 1);
  EXPECT_EQ(queue_.size(), 0);
}

TEST_F(EarlyRequestTest, ACrowdOfThemDoesNotStarveAnEditor) {
  for (uint64_t id = 1; id <= 200; ++id) AddEarly(id, 30'000 + static_cast<double>(id * 73 % 200));
  constexpr uint64_t kEditor = 500;
  int edits = 0;
  queue_.Add(FlatRequest(RequestClass::kRnn, kEditor), AtMs(now_ms_));
  for (int turn = 0; turn < 100; ++turn) {
    if (ServeOne() != kEditor) continue;
    ++edits;
    queue_.Add(FlatRequest(RequestClass::kRnn, kEditor), AtMs(now_ms_));
  }
  EXPECT_NEAR(edits, 50, 20);
}

TEST_F(EarlyRequestTest, OnADiskWithNoSpareTimeTheyAreServedOnceReleased) {
  for (uint64_t id = 100; id < 600; ++id) AddEarly(id, 0);
  for (uint64_t id = 1; id <= 20; ++id) AddEarly(id, 1000, 1100 + 10 * static_cast<double>(id));
  int served = 0;
  while (now_ms_ < 1000) served += ServeOne() <= 20 ? 1 : 0;
  EXPECT_LE(served, 9);  // Editors get 8% while the reserved work is ahead of its windows.
  while (now_ms_ < 1300) served += ServeOne() <= 20 ? 1 : 0;
  EXPECT_EQ(served, 20);
}

TEST_F(EarlyRequestTest, ADiskThatIsAheadServesTheNearestSlotsFirst) {
  // The farther a slot is, the sooner a sweep would reach its request.
  for (uint64_t id = 1000; id > 0; --id) AddEarly(id, 0, 60'000 - 20 * static_cast<double>(id));
  EXPECT_EQ(queue_.size(), 1000);
  for (int turn = 0; turn < 300; ++turn) ASSERT_GT(ServeOne(), 400);
}

TEST(EarlyRequests, EachIsServedOnceUnlessItWasRemoved) {
  ForSeeds(50, [](Dice& dice) {
    DiskQueue queue(Policy::kMcQos, FlatDisk());
    std::set<uint64_t> queued;
    double now_ms = 0;
    for (uint64_t id = 1; id < 300 || !queued.empty(); ++id, now_ms += 10) {
      if (id < 300) {
        const double release_ms = now_ms + static_cast<double>(dice.Below(300));
        DiskRequest request =
            FlatRequest(dice.OneIn(4) ? RequestClass::kRnn : RequestClass::kRdl, id, now_ms + 9000);
        request.window_opens = AtMs(release_ms) + DiskQueue::kHeadStart;
        queue.Add(request, AtMs(now_ms));
        queued.insert(id);
      }
      const uint64_t victim = 1 + dice.Below(id);
      ASSERT_EQ(queue.Remove(victim), queued.erase(victim) > 0);
      if (!queued.empty() && dice.OneIn(2)) {
        const uint64_t served = queue.Next(AtMs(now_ms)).value().request.id;
        queue.Finished(served, AtMs(now_ms + 10));
        ASSERT_EQ(queued.erase(served), 1);
      }
      ASSERT_EQ(queue.size(), queued.size());
    }
  });
}

}  // namespace
}  // namespace ropewalk
