#include "server/media/editing/likeness.h"

#include "tests/server/media/sample_checks.h"

namespace ropewalk::media {
namespace {

using testing::ElementsAre;

// Compares a sample title with one whose picture and sound codecs `change` has altered.
std::vector<std::string> DifferencesAfter(
    const std::function<void(StoredCodec&, StoredCodec&)>& change) {
  const SampleSpec spec = {.length = absl::Seconds(1)};
  const SampleTitle plain = MakeSampleTitle(spec);
  const SampleTitle other = ChangedSample(
      [&](StoredIndex& index) {
        change(*index.mutable_tracks(0)->mutable_codec(),
               *index.mutable_tracks(1)->mutable_codec());
      },
      spec);
  return Differences(TracksToJoin(*plain.index, true), TracksToJoin(*other.index, true));
}

TEST(Likeness, EachDifferenceIsNamedWithBothValues) {
  EXPECT_THAT(
      DifferencesAfter([](StoredCodec& picture, StoredCodec& sound) {
        picture.set_name("hevc");
        picture.set_height(180);
        picture.set_format("yuv422p");
        picture.mutable_sample_aspect_ratio()->set_numerator(2);
        picture.mutable_display_matrix()->Resize(9, 1);
        sound.set_sample_rate(44'100);
        sound.set_channels(1);
      }),
      ElementsAre("the picture codec (h264 and hevc)", "the picture size (320x240 and 320x180)",
                  "the pixel format (yuv420p and yuv422p)",
                  "the pixel aspect ratio (1.00 and 2.00)", "the rotation",
                  "the sample rate (48000 and 44100)", "the number of channels (2 and 1)"));
}

TEST(Likeness, WhatADecoderCanFollowIsNoDifference) {
  EXPECT_THAT(DifferencesAfter([](StoredCodec& picture, StoredCodec& sound) {
                picture.set_extradata("other parameter sets");
                picture.set_format("yuvj420p");
                picture.mutable_sample_aspect_ratio()->set_numerator(0);
                sound.mutable_extradata()->append("\x56\xe5");
              }),
              ElementsAre());
}

TEST(Likeness, FrameRatesMayDifferByOnePercent) {
  const auto at_tenths = [](int tenths) {
    return DifferencesAfter([&](StoredCodec& picture, StoredCodec& /*sound*/) {
      picture.mutable_frame_rate()->set_numerator(tenths);
      picture.mutable_frame_rate()->set_denominator(10);
    });
  };
  EXPECT_THAT(at_tenths(252), ElementsAre());
  EXPECT_THAT(at_tenths(247), ElementsAre("the frame rate (25 and 24.7)"));
}

TEST(Likeness, SoundSettingsThatCannotChangeMustAgree) {
  EXPECT_THAT(DifferencesAfter([](StoredCodec& /*picture*/, StoredCodec& sound) {
                sound.set_extradata("\x09\x90");
              }),
              ElementsAre("the settings of the sound codec, aac"));
}

TEST(Likeness, ThePictureComesFirstWhereverTheTitleHasIt) {
  const SampleTitle title =
      ChangedSample([](StoredIndex& index) { index.mutable_tracks()->SwapElements(0, 1); });
  const std::vector<Track>& tracks = title.index->tracks();
  EXPECT_THAT(TracksToJoin(*title.index, false), ElementsAre(&tracks[1], &tracks[0]));
}

}  // namespace
}  // namespace ropewalk::media
