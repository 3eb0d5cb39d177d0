#include "server/broker/playback/read_ahead_queue.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/common/seeds.h"
#include "tests/server/broker/fake_broker.h"

namespace ropewalk {
namespace {

using Spans = std::vector<std::pair<uint64_t, uint64_t>>;

// Returns the offsets and lengths that must be read for the next file.
Spans SpansFor(ReadAheadQueue& queue, const std::vector<Fetch>& fetches) {
  wire::Demand demand;
  queue.Add(fetches, absl::ZeroDuration(), demand);
  Spans spans;
  for (const wire::Span& span : demand.spans()) spans.emplace_back(span.offset(), span.length());
  return spans;
}

TEST(ReadAheadQueueTest, InterleavedSegmentsBecomeOneRun) {
  ReadAheadQueue queue;
  // The first segment's last sound lies after the start of the second's picture.
  EXPECT_EQ(SpansFor(queue, {{0, 4000}, {4500, 20}}), (Spans{{0, 4520}}));
  EXPECT_EQ(SpansFor(queue, {{4000, 500}, {4520, 3000}}), (Spans{{4520, 3000}}));
  EXPECT_EQ(SpansFor(queue, {{7600, 400}}), (Spans{{7520, 480}}));
}

TEST(ReadAheadQueueTest, TracksThatLieFarApartAreReadApart) {
  ReadAheadQueue queue;
  EXPECT_EQ(SpansFor(queue, {{kGiB, 10}, {0, 900}}), (Spans{{0, 900}, {kGiB, 10}}));
  EXPECT_EQ(SpansFor(queue, {{900, 900}, {kGiB + 10, 10}}), (Spans{{900, 900}, {kGiB + 10, 10}}));
}

TEST(ReadAheadQueueTest, EveryFileGetsItsOwnBytesHoweverTheyOverlap) {
  const std::string title = Dice(1).Bytes(6 * kMiB);
  ForSeeds(30, [&](Dice& dice) {
    const ModelledClock clock;
    FakeRead source(clock, JobId{1}, title, {}, std::make_shared<Signal>());
    ReadAheadQueue queue;
    std::deque<std::vector<Fetch>> queued;
    for (int step = 0; step < 20; ++step) {
      if (queued.empty() || dice.OneIn(2)) {
        queued.emplace_back(dice.Between(1, 3));
        for (Fetch& fetch : queued.back()) fetch = {dice.Below(5 * kMiB), 1 + dice.Below(kMiB / 2)};
        wire::Demand demand;
        queue.Add(queued.back(), absl::ZeroDuration(), demand);
        source.Extend(demand, clock.Now());
        continue;
      }
      std::string expected;
      for (const Fetch& fetch : queued.front())
        expected += title.substr(fetch.offset, fetch.length);
      ASSERT_TRUE(queue.Collect(source));
      ASSERT_TRUE(queue.Pop(queued.front()) == expected);
      queued.pop_front();
    }
  });
}

}  // namespace
}  // namespace ropewalk
