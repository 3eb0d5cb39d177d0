#include "server/media/editing/cut.h"

#include <gmock/gmock.h>

#include <set>

#include "tests/common/seeds.h"
#include "tests/server/media/sample_index.h"

namespace ropewalk::media {
namespace {

using absl::Milliseconds;
using testing::FieldsAre;
using testing::Optional;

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

FrameRange SampleFrames(int64_t first, int64_t last) {
  return {first * kSampleFrameTicks, last * kSampleFrameTicks};
}

auto AreSampleFrames(int64_t first, int64_t last) {
  return FieldsAre(first * kSampleFrameTicks, last * kSampleFrameTicks);
}

TEST(Cut, AClipHoldsTheFramesThatBeginWithinIt) {
  const Track track = MakeSampleTitle({.b_frames = 2}).index->lead();
  EXPECT_THAT(FramesBetween(track, Milliseconds(41), Milliseconds(200)),
              Optional(AreSampleFrames(2, 4)));
  EXPECT_THAT(FramesBetween(track, {}, absl::InfiniteDuration()),
              Optional(AreSampleFrames(0, 499)));
  EXPECT_FALSE(FramesBetween(track, Milliseconds(41), Milliseconds(79)));
}

TEST(Cut, HiddenFramesAreInNoClip) {
  Track track = MakeSampleTitle().index->lead();
  track.packets[0].hidden = track.packets[1].hidden = true;
  EXPECT_THAT(FramesBetween(track, {}, Milliseconds(200)), Optional(AreSampleFrames(2, 4)));
}

TEST(Cut, SnappingWidensToWholeGroupsAndNoFurther) {
  const Track track = MakeSampleTitle({.b_frames = 2}).index->lead();
  EXPECT_THAT(Snap(track, SampleFrames(30, 60)), Optional(AreSampleFrames(25, 74)));
  EXPECT_THAT(Snap(track, SampleFrames(25, 49)), Optional(AreSampleFrames(25, 49)));
  EXPECT_THAT(Snap(track, SampleFrames(25, 50)), Optional(AreSampleFrames(25, 74)));
}

TEST(Cut, SnappingAmongTheLeadingFramesOfAnOpenGroupEndsWithItsKeyFrame) {
  const Track track =
      MakeSampleTitle({.frames_per_key = 12, .b_frames = 2, .open_groups = true}).index->lead();
  EXPECT_THAT(Snap(track, SampleFrames(1, 9)), Optional(AreSampleFrames(0, 9)));
  EXPECT_THAT(Snap(track, SampleFrames(1, 10)), Optional(AreSampleFrames(0, 12)));
}

TEST(Cut, SharingStopsBeforeAFrameThatNeedsOneOutsideTheClip) {
  // The order of decoding is 25 28 26 27 31 29 30.
  const Track track = MakeSampleTitle({.b_frames = 2}).index->lead();
  EXPECT_THAT(ShareableOf(track, SampleFrames(20, 30)),
              Optional(FieldsAre(FieldsAre(25, 29), AreSampleFrames(25, 28))));
  EXPECT_FALSE(ShareableOf(track, SampleFrames(26, 49)));
  EXPECT_THAT(NeededFor(track, SampleFrames(29, 30)), FieldsAre(25, 32));
}

TEST(Cut, ARefreshedPictureIsEncodedAnewInPortions) {
  const Track track = MakeSampleTitle({.refreshed = true}).index->lead();
  EXPECT_FALSE(ShareableOf(track, SampleFrames(60, 499)));
  EXPECT_THAT(NeededFor(track, SampleFrames(60, 70)), FieldsAre(25, 71));
  // The refreshes after frame 60 are at 75, 100 and so on, and the eleventh is at 325.
  EXPECT_EQ(FirstPortionOf(track, SampleFrames(60, 499)).last / kSampleFrameTicks, 324);
}

TEST(Cut, AFrameThatStaysLongEndsWithTheClip) {
  Track track = MakeSampleTitle({.length = Milliseconds(120)}).index->lead();
  track.packets[2].dts = track.packets[2].pts = 900'000;
  EXPECT_EQ(EndOfFrame(track, 0, Milliseconds(10)), 3600);
  EXPECT_EQ(EndOfFrame(track, 3600, Milliseconds(50)), 7200);
  EXPECT_EQ(EndOfFrame(track, 3600, absl::Seconds(2)), 180'000);
  EXPECT_EQ(EndOfFrame(track, 3600, absl::Seconds(99)), 900'000);
  EXPECT_EQ(EndOfFrame(track, 900'000, absl::Seconds(99)), 903'600);
}

}  // namespace
}  // namespace ropewalk::media
