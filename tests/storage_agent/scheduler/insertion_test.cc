// Each insertion case of MC-QoS's section 4.5, on a queue that is laid out by the test.
#include <gmock/gmock.h>

#include "storage_agent/scheduler/mc_qos_insertion.h"
#include "tests/storage_agent/scheduler/flat_disk.h"

namespace ropewalk {
namespace {

using Sweeps = std::vector<std::vector<uint64_t>>;
using testing::ElementsAre;
using testing::IsEmpty;

template <RequestClass kClass>
QueuedRequest DueBy(uint64_t offset, double limit_ms = kLooseMs) {
  QueuedRequest entry(FlatRequest(kClass, offset, limit_ms), AtMs(0));
  entry.limit = ToNanos(AtMs(limit_ms));
  return entry;
}
QueuedRequest Rdl(uint64_t at, double ms = kLooseMs) { return DueBy<RequestClass::kRdl>(at, ms); }
QueuedRequest Rnn(uint64_t at, double ms = kLooseMs) { return DueBy<RequestClass::kRnn>(at, ms); }
QueuedRequest Wnn(uint64_t at, double ms = kLooseMs) { return DueBy<RequestClass::kWnn>(at, ms); }
QueuedRequest ReservedRdl(uint64_t at, double slot_end_ms) {
  return {WithSlot(FlatRequest(RequestClass::kRdl, at), slot_end_ms), AtMs(0)};
}
QueuedRequest ThriceAsLong(QueuedRequest entry) {
  entry.request.length *= 3;
  return entry;
}

class Insertion : public testing::Test {
 protected:
  void Given(std::initializer_list<QueuedRequest> entries) {
    for (const QueuedRequest& entry : entries) queue.Append(entry);
    ASSERT_THAT(Sad(), IsEmpty());
  }

  std::vector<uint64_t> Sad() const {
    std::vector<uint64_t> ids;
    for (size_t i = 0; i < queue.size(); ++i) {
      if (queue.sad(i)) ids.push_back(queue[i].id());
    }
    return ids;
  }

  std::vector<uint64_t> TakeLost() {
    std::vector<uint64_t> ids;
    while (const auto lost = late.Next(queue.EmptyCopy(), 0)) ids.push_back(lost->request.id);
    return ids;
  }

  void ExpectAllOnTimeIn(const Sweeps& partitions) {
    EXPECT_EQ(queue.Partitions(), partitions);
    EXPECT_THAT(Sad(), IsEmpty());
    EXPECT_THAT(TakeLost(), IsEmpty());
  }

  DiskCost cost = FlatDisk();
  ScanQueue queue{&cost};
  LateRequests late{absl::Seconds(1)};
  McQosInsertion insertion{&queue, &late};
};

TEST_F(Insertion, WriteCase1TakesTheFarthestPartition) {
  Given({Rdl(20), Rdl(60), Rdl(10), Rdl(70)});
  insertion.InsertWrite(Wnn(40));
  ExpectAllOnTimeIn({{20, 60}, {10, 40, 70}});
}

TEST_F(Insertion, WriteCase1TakesANearerPartitionToMeetItsDeadline) {
  Given({Rdl(20), Rdl(60), Rdl(10), Rdl(70)});
  insertion.InsertWrite(Wnn(40, 25));
  ExpectAllOnTimeIn({{20, 40, 60}, {10, 70}});
}

TEST_F(Insertion, WriteCase2PromotesTheSadRnn) {
  Given({Rdl(20), Rdl(60), Rdl(10), Rnn(50, 45)});
  insertion.InsertWrite(Wnn(30));
  ExpectAllOnTimeIn({{20, 50, 60}, {10, 30}});
}

TEST_F(Insertion, WriteCase2LeavesTheRnnSadRatherThanSaddenAnother) {
  Given({Rdl(20), Rdl(60, 25), Rdl(10), Rnn(50, 45)});
  insertion.InsertWrite(Wnn(30));
  EXPECT_EQ(queue.Partitions(), (Sweeps{{20, 60}, {10, 30, 50}}));
  EXPECT_THAT(Sad(), ElementsAre(50));
}

TEST_F(Insertion, WriteCase3PromotesTheSadRdl) {
  Given({Rdl(20), Rdl(60), Rdl(10), Rdl(50, 45)});
  insertion.InsertWrite(Wnn(30));
  ExpectAllOnTimeIn({{20, 50, 60}, {10, 30}});
}

TEST_F(Insertion, WriteCase3DemotesAnRnnBetweenTheWriteAndTheSadRdl) {
  Given({Rnn(10), Rnn(40), Rdl(50, 35)});
  insertion.InsertWrite(Wnn(30));
  ExpectAllOnTimeIn({{10, 30, 50}, {40}});
}

TEST_F(Insertion, WriteCase3UndoesAUselessDemotionAndLosesTheRdl) {
  Given({Rnn(40), Rdl(50, 25), Rdl(60)});
  insertion.InsertWrite(ThriceAsLong(Wnn(30)));
  EXPECT_EQ(queue.Partitions(), (Sweeps{{30, 40, 60}}));
  EXPECT_THAT(TakeLost(), ElementsAre(50));
}

TEST_F(Insertion, WriteCase4PromotesTheSadWrite) {
  Given({Rdl(20), Rdl(60), Rdl(10), Wnn(50, 45)});
  insertion.InsertWrite(Wnn(30));
  ExpectAllOnTimeIn({{20, 50, 60}, {10, 30}});
}

TEST_F(Insertion, WriteCase4DemotesAnRnn) {
  Given({Rdl(10), Rnn(40), Wnn(50, 35)});
  insertion.InsertWrite(Wnn(30));
  ExpectAllOnTimeIn({{10, 30, 50}, {40}});
}

TEST_F(Insertion, WriteCase4ForcesTheSadWriteToTheHead) {
  Given({Rdl(20), Wnn(50, 25)});
  insertion.InsertWrite(Wnn(30));
  ExpectAllOnTimeIn({{50}, {20, 30}});
}

TEST_F(Insertion, WriteCase5DemotesRnnFromAnywhereAhead) {
  Given({Rnn(10), Rnn(20)});
  insertion.InsertWrite(Wnn(50, 15));
  ExpectAllOnTimeIn({{50}, {10, 20}});
}

TEST_F(Insertion, WriteCase5ForcesTheNewWriteToTheHeadAndLosesAnRdl) {
  Given({Rdl(20, 15)});
  insertion.InsertWrite(Wnn(50, 15));
  EXPECT_EQ(queue.Partitions(), (Sweeps{{50}}));
  EXPECT_THAT(TakeLost(), ElementsAre(20));
}

TEST_F(Insertion, WritesForcedToTheHeadKeepScanOrder) {
  Given({Rdl(10), Rdl(20)});
  for (const uint64_t offset : {70, 50, 60}) insertion.InsertWrite(Wnn(offset, 5));
  EXPECT_EQ(queue.Partitions(), (Sweeps{{50, 60, 70}, {10, 20}}));
}

TEST_F(Insertion, NoWriteIsForcedAheadOfAReservedSlot) {
  Given({ReservedRdl(20, 15)});
  insertion.InsertWrite(Wnn(10, 15));
  EXPECT_EQ(queue.Partitions(), (Sweeps{{20}, {10}}));
  EXPECT_THAT(Sad(), ElementsAre(10));
}

TEST_F(Insertion, RdlTakesTheFarthestPartitionThatMeetsItsDeadline) {
  Given({Rdl(20), Rdl(60), Rdl(10), Rdl(70)});
  EXPECT_TRUE(insertion.InsertRdl(Rdl(40)));
  EXPECT_TRUE(insertion.InsertRdl(Rdl(30, 25)));
  ExpectAllOnTimeIn({{20, 30, 60}, {10, 40, 70}});
}

TEST_F(Insertion, RdlOpensANewPartitionRatherThanSaddenAnother) {
  Given({Rdl(50, 15)});
  EXPECT_TRUE(insertion.InsertRdl(Rdl(30)));
  ExpectAllOnTimeIn({{50}, {30}});
}

TEST_F(Insertion, RdlGoesToTheHeadWhenNoPartitionIsSoonEnough) {
  Given({Rdl(10), Rdl(20)});
  EXPECT_TRUE(insertion.InsertRdl(Rdl(50, 15)));
  ExpectAllOnTimeIn({{50}, {10, 20}});
}

TEST_F(Insertion, RdlCase1DemotesAnRnnToSaveAWrite) {
  Given({Rnn(40), Wnn(50, 25)});
  EXPECT_TRUE(insertion.InsertRdl(Rdl(30, 15)));
  ExpectAllOnTimeIn({{30, 50}, {40}});
}

TEST_F(Insertion, RdlCase1UndoesItsDemotionsAndIsLost) {
  Given({Rnn(40), Rnn(45), Rdl(50, 35)});
  EXPECT_FALSE(insertion.InsertRdl(ThriceAsLong(Rdl(30, 35))));
  ExpectAllOnTimeIn({{40, 45, 50}});
}

TEST_F(Insertion, RdlCase2PromotesTheSadRnn) {
  Given({Rdl(20), Rdl(60), Rdl(10), Rnn(50, 45)});
  EXPECT_TRUE(insertion.InsertRdl(Rdl(30)));
  ExpectAllOnTimeIn({{20, 50, 60}, {10, 30}});
}

TEST_F(Insertion, RdlCase2LeavesTheRnnSad) {
  Given({Rnn(50, 15)});
  EXPECT_TRUE(insertion.InsertRdl(Rdl(30, 15)));
  EXPECT_THAT(Sad(), ElementsAre(50));
}

TEST_F(Insertion, ReservedRdlDemotesAWriteToSaveAnotherReservation) {
  Given({Wnn(40), ReservedRdl(50, 25)});
  EXPECT_TRUE(insertion.InsertRdl(ReservedRdl(30, 15)));
  ExpectAllOnTimeIn({{30, 50}, {40}});
}

TEST_F(Insertion, RnnTakesTheFarthestPartitionWhereNobodyIsSad) {
  Given({Rdl(20), Rdl(60), Rdl(10), Rdl(70)});
  insertion.InsertRnn(Rnn(40));
  ExpectAllOnTimeIn({{20, 60}, {10, 40, 70}});
}

TEST_F(Insertion, RnnGoesLastRatherThanSaddenAnother) {
  Given({Rdl(20), Rdl(60, 25)});
  insertion.InsertRnn(Rnn(40, 25));
  EXPECT_EQ(queue.Partitions(), (Sweeps{{20, 60}, {40}}));
  EXPECT_THAT(Sad(), ElementsAre(40));
}

}  // namespace
}  // namespace ropewalk
