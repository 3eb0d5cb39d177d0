#include "server/media/packaging/trick_play.h"

#include "tests/server/media/sample_checks.h"

namespace ropewalk {
namespace {

using absl::Milliseconds;
using absl::Seconds;
using testing::ElementsAre;
using testing::Pair;
using enum absl::StatusCode;

// Returns each frame that is played, with when it is shown in milliseconds.
std::vector<std::pair<int, int64_t>> PlayedAt(double speed, absl::Duration from, absl::Duration to,
                                              TrickPlayCost cost = {},
                                              const SampleSpec& spec = {}) {
  const SampleTitle title = MakeSampleTitle(spec);
  const auto trick = Must(TrickPlay::Create(title.index, from, to, speed));
  trick->Extend(absl::Hours(1), cost);
  EXPECT_TRUE(trick->finished());
  const std::vector<media::Packet>& packets = trick->index()->lead().packets;
  std::vector<std::pair<int, int64_t>> played;
  played.reserve(packets.size());
  for (const media::Packet& packet : packets) {
    played.emplace_back(SampleFramesIn(title.bytes.substr(packet.offset, packet.size)).at(0),
                        packet.pts / 90);
  }
  return played;
}

TEST(TrickPlay, FastForwardShowsKeyFramesAtTheirTimeOverTheSpeed) {
  EXPECT_THAT(PlayedAt(4, Milliseconds(2500), Seconds(5)),
              ElementsAre(Pair(50, 0), Pair(75, 250), Pair(100, 500)));
}

TEST(TrickPlay, ARewindGoesBackAndIncludesTheKeyFrameAtItsEnd) {
  EXPECT_THAT(PlayedAt(-2, Milliseconds(4500), Seconds(2)),
              ElementsAre(Pair(100, 0), Pair(75, 500), Pair(50, 1000)));
}

TEST(TrickPlay, AtMostTwelveKeyFramesAreShownASecond) {
  // At this speed key frames are 1/32 s apart, and three of those first exceed 1/12 s.
  EXPECT_THAT(PlayedAt(32, {}, Seconds(7)), ElementsAre(Pair(0, 0), Pair(75, 93), Pair(150, 187)));
}

TEST(TrickPlay, KeyFramesAreSkippedToPayForVisitsAndBytes) {
  EXPECT_THAT(PlayedAt(4, {}, Seconds(5), {.visit_seconds = 0.4}),
              ElementsAre(Pair(0, 0), Pair(50, 500), Pair(100, 1000)));
  // A frame has 100 bytes, so it costs 0.4 + 0.2 s.
  EXPECT_THAT(PlayedAt(4, {}, Seconds(5), {.visit_seconds = 0.4, .byte_seconds = 0.002}),
              ElementsAre(Pair(0, 0), Pair(75, 750)));
}

TEST(TrickPlay, SlowMotionHasEveryFrameInItsOrderOfDecoding) {
  EXPECT_THAT(PlayedAt(0.5, Seconds(1), Milliseconds(1160), {}, {.b_frames = 2}),
              ElementsAre(Pair(25, 0), Pair(28, 240), Pair(26, 80), Pair(27, 160)));
}

TEST(TrickPlay, SlowMotionLeavesOutTheLeadingFramesOfAnOpenGroup) {
  EXPECT_THAT(PlayedAt(0.25, Milliseconds(480), Milliseconds(640), {},
                       {.frames_per_key = 12, .b_frames = 2, .open_groups = true}),
              ElementsAre(Pair(12, 0), Pair(15, 480), Pair(13, 160), Pair(14, 320)));
}

TEST(TrickPlay, OnlySlowMotionStartsAtARefresh) {
  EXPECT_THAT(PlayedAt(4, Seconds(9), Seconds(20), {}, {.refreshed = true}),
              ElementsAre(Pair(0, 0)));
  EXPECT_THAT(PlayedAt(0.5, Seconds(9), Seconds(10), {}, {.refreshed = true}).front(),
              Pair(200, 0));
}

TEST(TrickPlay, ItsIndexIsPackagedAsItGrowsAndOnlyKeyFramesAreRead) {
  const SampleTitle title = MakeSampleTitle();
  for (const v1::Format format : {v1::FORMAT_TS, v1::FORMAT_MP4}) {
    const auto trick = Must(TrickPlay::Create(title.index, Seconds(15), Seconds(20), 2));
    trick->Extend(Seconds(1), {});
    EXPECT_FALSE(trick->finished());
    const auto packager = Must(OpenPackager::Create(trick->index(), {.format = format}, true));
    std::vector<Fetch> fetches = packager->Extend(absl::InfiniteDuration());
    trick->Extend(Seconds(9), {});
    std::ranges::copy(packager->Extend(absl::InfiniteDuration()), std::back_inserter(fetches));
    packager->End();
    Packaged out;
    FeedAndDrain(*packager, fetches, title.bytes, out);
    EXPECT_THAT(SampleFramesIn(out.bytes), ElementsAre(375, 400, 425, 450, 475));
    EXPECT_THAT(fetches, testing::Each(testing::Field(&Fetch::length, 100)));
  }
}

TEST(TrickPlay, BadSpeedsTimesAndTitlesAreRefused) {
  const auto index = MakeSampleTitle().index;
  for (const double speed : {0.0, 0.03, 32.1, -33.0, std::nan("")})
    EXPECT_THAT(TrickPlay::Create(index, {}, Seconds(5), speed), Fails(kInvalidArgument, "1/32"));
  EXPECT_THAT(TrickPlay::Create(index, Seconds(20), Seconds(30), 2), Fails(kOutOfRange, "past"));
  EXPECT_THAT(TrickPlay::Create(index, Seconds(2), Seconds(5), -2),
              Fails(kInvalidArgument, "rewind"));
  EXPECT_THAT(TrickPlay::Create(MakeSampleTitle({.with_picture = false}).index, {}, Seconds(5), 2),
              Fails(kFailedPrecondition, "no picture"));
}

}  // namespace
}  // namespace ropewalk
