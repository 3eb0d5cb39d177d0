#include <gtest/gtest.h>

#include "common/recording_pace.h"
#include "server/simulation/capacity.h"
#include "server/simulation/recorder.h"
#include "server/simulation/viewer.h"

namespace ropewalk::sim {
namespace {

// One stream of five minutes on an idle cluster. At this rate a block lasts about eight seconds.
class SimulatedStream : public testing::Test {
 protected:
  static constexpr ByteRate kRate = ByteRate::BitsPerSecond(8e6);
  static constexpr absl::Duration kLength = absl::Minutes(5);

  void MakeCluster(Redundancy redundancy) {
    cluster = std::make_unique<Cluster>(
        ClusterSpec{.disk = Nearline(), .disks = redundancy.members(), .redundancy = redundancy},
        16 * kGiB, 1);
    const uint64_t size = kRate.BytesIn(kLength);
    title = {cluster->Store(size), Demand::AtRate(0, size, kRate), kRate};
  }
  Stream::OnEnd CountEnd() {
    return [this](uint64_t /*memory_bytes*/) { ++ends; };
  }

  std::unique_ptr<Cluster> cluster;
  Title title;
  int ends = 0;
};

TEST_F(SimulatedStream, AViewerHoldsItsSeatUntilItHasPlayedTheLastByte) {
  MakeCluster({1, 0});
  Viewer::Start(*cluster, title, 0, CountEnd());
  cluster->events().RunFor(kLength);
  EXPECT_GT(cluster->ReservedRatio(), 0);
  cluster->events().RunFor(absl::Seconds(2));
  EXPECT_EQ(ends, 1);
  EXPECT_EQ(cluster->ReservedRatio(), 0);
  EXPECT_EQ(cluster->tally().misses, 0);
}

TEST_F(SimulatedStream, PlanningAgainAfterAStallDoesNotExcuseLaterVisits) {
  MakeCluster({1, 0});
  title.object.layout.in_trains = false;  // With trains it would read far enough ahead to catch up.
  // A request that cannot be interrupted keeps the disk for over half a minute.
  cluster->disk(DiskId{0}).Add({.request_class = RequestClass::kRnn, .length = 8 * kGiB}, [] {});
  Viewer::Start(*cluster, title, 0, CountEnd());
  cluster->events().RunFor(2 * kLength);
  EXPECT_EQ(ends, 1);
  EXPECT_EQ(cluster->tally().misses, cluster->tally().strands);
}

TEST_F(SimulatedStream, ASeekMakesANewPromise) {
  MakeCluster({1, 0});
  const auto viewer = Viewer::Start(*cluster, title, 0, CountEnd());
  cluster->events().RunFor(absl::Minutes(1));
  viewer->Seek(0, absl::Minutes(1));
  cluster->events().RunFor(kLength);
  EXPECT_EQ(ends, 0);
  cluster->events().RunFor(kLength);
  EXPECT_EQ(ends, 1);
  EXPECT_EQ(cluster->tally().seek_waits.size(), 1);
  EXPECT_EQ(cluster->tally().misses, 0);
}

TEST_F(SimulatedStream, ARecorderAppendsOnceInEachPeriod) {
  MakeCluster({1, 0});
  Recorder::Start(*cluster, kRate, kLength, CountEnd());
  cluster->events().RunFor(kLength + absl::Seconds(2));
  EXPECT_EQ(ends, 1);
  EXPECT_EQ(cluster->ReservedRatio(), 0);
  // An append that crosses into a new block counts twice.
  EXPECT_EQ(cluster->tally().strands,
            kLength / kAppendPeriod + kRate.BytesIn(kLength) / kBlockBytes);
  EXPECT_EQ(cluster->tally().misses, 0);
}

TEST_F(SimulatedStream, AnAppendThatIsKeptWaitingIsAMiss) {
  MakeCluster({1, 0});
  cluster->disk(DiskId{0}).Add({.request_class = RequestClass::kRnn, .length = kGiB}, [] {});
  Recorder::Start(*cluster, kRate, kLength, CountEnd());
  cluster->events().RunFor(2 * kLength);
  EXPECT_EQ(ends, 1);
  EXPECT_GT(cluster->tally().misses, 0);
}

TEST(SimulatedCapacity, AsManyRecordingsFitAsTheDaemonBooks) {
  const ByteRate rate = ByteRate::BitsPerSecond(8e6);
  Admission admission;
  admission.AddDisk(DiskId{1}, "one", DiskCost(Nearline().profile));
  ClientJob job{.request_class = RequestClass::kWdn, .rate = rate};
  job.layout.disks = {DiskId{1}};
  job.layout.growing = true;
  const Stretch hour{absl::UnixEpoch(), absl::UnixEpoch() + absl::Hours(1)};
  uint64_t booked = 0;
  while (!admission.Book(JobId{booked + 1}, job, hour)) ++booked;

  const Capacity capacity = FindCapacity({.disk = Nearline()}, {{rate, 1, true}}, 0, 1);
  EXPECT_EQ(capacity.streams, booked);
  EXPECT_EQ(capacity.misses, 0);
}

TEST_F(SimulatedStream, ParityHidesAHungDiskFromViewersAndRecorders) {
  MakeCluster({2, 1});
  Viewer::Start(*cluster, title, 0, CountEnd());
  Recorder::Start(*cluster, kRate, kLength, CountEnd());
  cluster->disk(DiskId{1}).Hang();
  cluster->events().RunFor(2 * kLength);
  EXPECT_EQ(ends, 2);
  EXPECT_EQ(cluster->tally().misses, 0);
}

}  // namespace
}  // namespace ropewalk::sim
