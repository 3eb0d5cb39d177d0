#include "server/media/packaging/selection.h"

#include "tests/server/media/sample_checks.h"

namespace ropewalk::media {
namespace {

using absl::Milliseconds;
using absl::Seconds;
using testing::ElementsAre;

Selection SelectAll(const SampleTitle& title, absl::Duration from,
                    absl::Duration to = absl::InfiniteDuration()) {
  std::vector<const Track*> tracks;
  tracks.reserve(title.index->tracks().size());
  for (const Track& track : title.index->tracks()) tracks.push_back(&track);
  return Select(tracks, from, to, title.index->duration());
}

TEST(Selection, APictureIsEnteredAtTheKeyFrameAtOrBeforeTheTime) {
  const SampleTitle title = MakeSampleTitle();
  EXPECT_EQ(EntryPoint(title.index->lead(), Milliseconds(2999)), 50);
  EXPECT_EQ(EntryPoint(title.index->lead(), Seconds(3)), 75);
  EXPECT_EQ(EntryPoint(title.index->lead(), Seconds(99)), 475);
}

TEST(Selection, ATimeRoundedToTheMillisecondStillFindsItsKeyFrame) {
  const SampleTitle title = MakeSampleTitle();
  EXPECT_EQ(EntryPoint(title.index->lead(), absl::Microseconds(1'999'500)), 50);
  EXPECT_EQ(EntryPoint(title.index->lead(), absl::Microseconds(1'999'499)), 25);
}

TEST(Selection, SoundIsEnteredAtThePacketThatIsPlaying) {
  const SampleTitle title = MakeSampleTitle({.with_picture = false});
  EXPECT_EQ(EntryPoint(title.index->lead(), Seconds(1)), 46);  // 48000 / 1024 = 46.875.
  EXPECT_EQ(EntryPoint(title.index->lead(), Milliseconds(64)), 3);
}

TEST(Selection, ARefreshedPictureIsEnteredOneWholeRefreshEarly) {
  const SampleTitle title = MakeSampleTitle({.refreshed = true});
  EXPECT_EQ(EntryPoint(title.index->lead(), Milliseconds(1500)), 0);
  const Selection selection = SelectAll(title, Milliseconds(3500));
  EXPECT_EQ(selection.start, Seconds(2));
  EXPECT_EQ(selection.runs[0].begin, 50);
  EXPECT_EQ(selection.runs[1].begin, 93);
}

TEST(Selection, TheLastKeyFrameIsNeverARefresh) {
  const SampleTitle plain = MakeSampleTitle();
  EXPECT_EQ(LastKeyAtOrBefore(plain.index->lead(), 49), 1);
  EXPECT_EQ(LastKeyAtOrBefore(plain.index->lead(), 50), 2);
  EXPECT_EQ(LastKeyAtOrBefore(MakeSampleTitle({.refreshed = true}).index->lead(), 50), 0);
  EXPECT_EQ(LastKeyAtOrBefore({.keys = {5, 9}}, 2), 0);
}

TEST(Selection, TheEndIncludesALaterFrameThatABFrameNeeds) {
  // The order of decoding is 0 3 1 2 6.
  const SampleTitle title = MakeSampleTitle({.b_frames = 2});
  EXPECT_EQ(ExitPoint(title.index->lead(), Milliseconds(40)), 1);
  EXPECT_EQ(ExitPoint(title.index->lead(), Milliseconds(60)), 3);
  EXPECT_EQ(ExitPoint(title.index->lead(), Milliseconds(160)), 4);
}

TEST(Selection, SoundStartsWithTheKeyFrameAndNotAtTheTimeAskedFor) {
  const SampleTitle title = MakeSampleTitle();
  const Selection selection = SelectAll(title, Milliseconds(2900), Seconds(4));
  EXPECT_EQ(selection.start, Seconds(2));
  EXPECT_EQ(selection.end, Seconds(4));
  EXPECT_THAT((std::vector{selection.runs[0].begin, selection.runs[0].end}), ElementsAre(50, 100));
  EXPECT_THAT((std::vector{selection.runs[1].begin, selection.runs[1].end}), ElementsAre(93, 188));
}

TEST(Selection, TheLeadingFramesOfAnOpenGroupAreLeftOutAfterASeek) {
  // The order of decoding is ... 12 10 11 15 13 14.
  const SampleTitle title = MakeSampleTitle(
      {.frames_per_key = 12, .with_sound = false, .b_frames = 2, .open_groups = true});
  PacketWalk walk(SelectAll(title, Milliseconds(500), Milliseconds(640)).runs);
  std::vector<int64_t> frames;
  while (const auto step = walk.Next()) frames.push_back(step->packet->pts / kSampleFrameTicks);
  EXPECT_THAT(frames, ElementsAre(12, 15, 13, 14));
}

TEST(Selection, AWalkMergesTracksByDecodingTime) {
  const SampleTitle title = MakeSampleTitle({.length = Milliseconds(120)});
  PacketWalk walk(SelectAll(title, {}).runs);
  std::string order;
  while (const auto step = walk.Next()) order += step->run == 0 ? 'P' : 's';
  // Pictures are at 0, 40 and 80 ms, and sound at 0, 21, 43, 64, 85 and 107 ms.
  EXPECT_EQ(order, "PssPssPss");
}

TEST(Selection, StepsGoInOrderOfShowingAndStopAtTheEnds) {
  const SampleTitle title = MakeSampleTitle({.b_frames = 2});
  const Track& picture = title.index->lead();
  EXPECT_EQ(StepFrames(picture, Seconds(1), 1), Milliseconds(1040));
  EXPECT_EQ(StepFrames(picture, Milliseconds(1030), -1), Milliseconds(960));
  EXPECT_EQ(StepFrames(picture, Seconds(1), 100), Seconds(5));
  EXPECT_EQ(StepFrames(picture, Seconds(1), -100), absl::ZeroDuration());
  EXPECT_EQ(StepFrames(picture, Seconds(19), 100), Milliseconds(19'960));
}

TEST(Selection, ResumingAfterASeekIntoOpenGroupsReadsTheSpliceAgain) {
  const SampleTitle open =
      MakeSampleTitle({.frames_per_key = 12, .b_frames = 2, .open_groups = true});
  // Frame 12 is packet 10, and frame 36 is packet 34.
  EXPECT_THAT(SpliceHistory(SelectAll(open, Milliseconds(500)).runs[0], 34),
              ElementsAre(12, 11, 10));
  EXPECT_THAT(SpliceHistory(SelectAll(open, {}).runs[0], 34), ElementsAre());
  const SampleTitle closed = MakeSampleTitle({.frames_per_key = 12, .b_frames = 2});
  EXPECT_THAT(SpliceHistory(SelectAll(closed, Milliseconds(500)).runs[0], 36), ElementsAre());
}

}  // namespace
}  // namespace ropewalk::media
