// What the scheduler adds to the paper: three more classes, reservations, and late requests.
#include "storage_agent/scheduler/mc_qos.h"

#include "storage_agent/scheduler/policy.h"
#include "tests/storage_agent/scheduler/flat_disk.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

class McQosOrder : public testing::Test {
 protected:
  using enum RequestClass;

  void Add(std::initializer_list<DiskRequest> requests) {
    for (const DiskRequest& request : requests) scheduler.Add(request, IdleAt(0));
  }

  // The ids as they are served from `ms` on, those that are lost with a "!".
  std::string Drain(double ms = 0) {
    std::string order;
    DiskState disk = IdleAt(ms);
    while (const auto next = scheduler.Next(disk)) {
      order += (order.empty() ? "" : " ") + std::to_string(next->request.id);
      if (next->lost) order += "!";
      disk.free_at = disk.now += absl::Milliseconds(10);
      disk.head = next->request.offset + 1;
    }
    return order;
  }

  McQos scheduler{FlatDisk()};
};

TEST_F(McQosOrder, AllSixClassesShareOneSweep) {
  Add({FlatRequest(kWdn, 50), FlatRequest(kRdl, 20), FlatRequest(kWnn, 60), FlatRequest(kRnn, 10),
       FlatRequest(kWdl, 40), FlatRequest(kRdn, 30)});
  EXPECT_EQ(Drain(), "10 20 30 40 50 60");
}

TEST_F(McQosOrder, RdnIsKeptAtTheCostOfAnRdl) {
  Add({FlatRequest(kRdl, 20, 15), FlatRequest(kRdn, 50, 15)});
  EXPECT_EQ(Drain(), "50 20!");
}

TEST_F(McQosOrder, WdnIsKeptAtTheCostOfAWdl) {
  Add({FlatRequest(kWdl, 20, 15), FlatRequest(kWdn, 50, 15)});
  EXPECT_EQ(Drain(), "50 20!");
}

TEST_F(McQosOrder, WdlThatWouldSaddenAnotherIsLostLikeAnRdl) {
  Add({FlatRequest(kRdl, 50, 15), FlatRequest(kWdl, 20, 15)});
  EXPECT_EQ(Drain(), "50 20!");
}

TEST_F(McQosOrder, RdnAndWdnAreServedLateAndNeverLost) {
  Add({FlatRequest(kRdn, 20, 5), FlatRequest(kWdn, 50, 5)});
  EXPECT_THAT(Drain(), testing::AnyOf("20 50", "50 20"));
}

TEST_F(McQosOrder, ReservedRdlOutranksEvenAnUnreservedWdn) {
  Add({FlatRequest(kWdn, 20, 15), WithSlot(FlatRequest(kRdl, 50, 15), 15)});
  EXPECT_EQ(Drain(), "50 20");
}

TEST_F(McQosOrder, ReservedRequestsThatShareASlotAreRescuedByTheirDeadlines) {
  Add({WithSlot(FlatRequest(kRdl, 20, 200), 15), WithSlot(FlatRequest(kRdl, 50, 15), 15)});
  EXPECT_EQ(scheduler.rescues(), 1);
  EXPECT_EQ(Drain(), "50 20");
}

TEST_F(McQosOrder, OverbookedDiskShedsPlaybackBeforeRecording) {
  Add({WithSlot(FlatRequest(kRdl, 20, 15), 15), WithSlot(FlatRequest(kWdn, 50, 16), 16)});
  EXPECT_EQ(Drain(), "50 20!");
}

TEST_F(McQosOrder, AfterAStallReservedRequestsGoFirst) {
  Add({FlatRequest(kWnn, 10), FlatRequest(kRnn, 20), WithSlot(FlatRequest(kRdl, 50, 100), 50)});
  EXPECT_EQ(Drain(85), "50 10 20");
}

TEST_F(McQosOrder, SlowerCostModelBringsAReservedRequestForward) {
  Add({FlatRequest(kRnn, 10), WithSlot(FlatRequest(kRdl, 50, 100), 25)});
  scheduler.SetCost(FlatDisk().SlowedBy(2));
  EXPECT_EQ(Drain(), "50 10");
}

TEST_F(McQosOrder, OverdueRnnGoesAheadOfUnreservedWork) {
  Add({FlatRequest(kRdl, 10, 5000), FlatRequest(kRnn, 50)});
  EXPECT_EQ(Drain(1100), "50 10");
}

TEST_F(McQosOrder, RemoveWithdrawsQueuedAndLostRequestsOnce) {
  Add({FlatRequest(kRdl, 10), FlatRequest(kRdl, 20, 5), FlatRequest(kWnn, 30)});
  EXPECT_TRUE(scheduler.Remove(10));
  EXPECT_TRUE(scheduler.Remove(20));
  EXPECT_FALSE(scheduler.Remove(20));
  EXPECT_EQ(Drain(), "30");
}

TEST(SchedulingPolicy, UnknownNameListsTheKnownOnes) {
  EXPECT_EQ(Must(ParsePolicy(PolicyName(Policy::kMcQos))), Policy::kMcQos);
  EXPECT_THAT(ParsePolicy("best"), Fails(absl::StatusCode::kInvalidArgument, "mc-qos"));
}

}  // namespace
}  // namespace ropewalk
