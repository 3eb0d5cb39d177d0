#include "server/media/editing/cut.h"

#include <gmock/gmock.h>

#include <set>

#include "tests/common/seeds.h"

namespace ropewalk::media {
namespace {

// One tick a frame, with random groups, open and closed, and random runs of B-frames.
Track RandomPictures(Dice& dice, int frames) {
  Track track;
  track.stored.set_kind(StoredTrack::VIDEO);
  track.stored.mutable_time_base()->set_numerator(1);
  track.stored.mutable_time_base()->set_denominator(25);
  for (int64_t shown = 0; shown < frames;) {
    const int64_t anchor =
        shown == 0 ? 0 : std::min<int64_t>(shown + dice.Between(0, 3), frames - 1);
    const bool key = shown == 0 || dice.OneIn(4);
    if (key) track.keys.push_back(track.packets.size());
    track.packets.push_back({.pts = anchor, .duration = 1, .key = key});
    for (; shown < anchor; ++shown) track.packets.push_back({.pts = shown, .duration = 1});
    ++shown;
  }
  for (int64_t dts = -1; Packet & packet : track.packets) packet.dts = dts++;
  return track;
}

void ExpectExactly(const Track& track, const SharedRun& run) {
  std::set<int64_t> shown;
  for (size_t i = run.packets.begin; i < run.packets.end; ++i) {
    if (track.packets[i].pts >= run.frames.first) shown.insert(track.packets[i].pts);
  }
  EXPECT_TRUE(track.packets[run.packets.begin].key);
  EXPECT_EQ(*shown.rbegin(), run.frames.last);
  EXPECT_EQ(std::ssize(shown), run.frames.last - run.frames.first + 1);
}

TEST(Cut, SharesAllButAFewFramesAtTheEndAndSnapSharesAll) {
  ForSeeds(500, [](Dice& dice) {
    const Track track = RandomPictures(dice, 300);
    const int64_t first = dice.Between(0, 299);
    const int64_t last = dice.Between(first, 299);
    const FrameRange frames =
        FramesBetween(track, absl::Milliseconds(40 * first), absl::Milliseconds(40 * (last + 1)))
            .value();
    ASSERT_EQ(std::pair(frames.first, frames.last), std::pair(first, last));
    if (const auto run = ShareableOf(track, frames)) {
      ExpectExactly(track, *run);
      EXPECT_GE(run->frames.first, first);
      EXPECT_THAT(last - run->frames.last, testing::AllOf(testing::Ge(0), testing::Le(3)));
    }
    const FrameRange wide = Snap(track, frames).value();
    EXPECT_TRUE(wide.first <= first && wide.last >= last);
    const SharedRun whole = ShareableOf(track, wide).value();
    ExpectExactly(track, whole);
    EXPECT_EQ(std::pair(whole.frames.first, whole.frames.last), std::pair(wide.first, wide.last));
  });
}

}  // namespace
}  // namespace ropewalk::media
