#include "server/media/hls/playlists.h"

#include "server/media/hls/segmenter.h"
#include "tests/server/media/sample_checks.h"

namespace ropewalk::hls {
namespace {

using absl::Milliseconds;
using absl::Seconds;
using testing::ElementsAre;
using testing::FieldsAre;
using testing::HasSubstr;
using testing::Not;
using enum absl::StatusCode;

Segmenter Segmented(const SampleTitle& title, const SegmentOptions& options = {}) {
  Segmenter segmenter = Must(Segmenter::Create(title.index, options));
  EXPECT_TRUE(segmenter.Update(/*growing=*/false));
  return segmenter;
}

std::vector<int64_t> MillisecondsOf(const Segmenter& segmenter) {
  std::vector<int64_t> durations(segmenter.segments());
  for (size_t i = 0; i < durations.size(); ++i)
    durations[i] = absl::ToInt64Milliseconds(segmenter.DurationOf(i));
  return durations;
}

std::string PlaylistOf(const Segmenter& segmenter, bool key_frames, bool is_recording = false) {
  return std::string(Playlist(key_frames).Text(segmenter, is_recording, "?q"));
}

TEST(Segmenter, ASegmentEndsAtTheFirstKeyFrameAfterAboutFourSeconds) {
  EXPECT_THAT(MillisecondsOf(Segmented(MakeSampleTitle())),
              ElementsAre(4000, 4000, 4000, 4000, 4000));
  const Segmenter sparse = Segmented(MakeSampleTitle({.frames_per_key = 75}));
  EXPECT_THAT(MillisecondsOf(sparse), ElementsAre(6000, 6000, 6000, 2000));
  EXPECT_EQ(sparse.longest(), Seconds(6));
}

TEST(Segmenter, WithNoKeyFrameInReachASegmentEndsAtItsLongest) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(12), .frames_per_key = 275});
  EXPECT_THAT(MillisecondsOf(Segmented(title)), ElementsAre(10'400, 1600));
  EXPECT_THAT(MillisecondsOf(Segmented(title, {.is_recording = true})),
              ElementsAre(4400, 4400, 2200, 1000));
}

TEST(Segmenter, ARefreshEndsASegmentWhereThereIsNoKeyFrame) {
  EXPECT_THAT(MillisecondsOf(Segmented(MakeSampleTitle({.length = Seconds(9), .refreshed = true}))),
              ElementsAre(4000, 4000, 1000));
}

TEST(Segmenter, SoundAloneIsDividedByTime) {
  EXPECT_THAT(
      MillisecondsOf(Segmented(MakeSampleTitle({.length = Seconds(8), .with_picture = false}))),
      ElementsAre(3900, 3900, 200));
}

TEST(Segmenter, ASliverAtTheEndJoinsTheSegmentBeforeIt) {
  EXPECT_THAT(MillisecondsOf(Segmented(MakeSampleTitle({.length = Milliseconds(8040)}))),
              ElementsAre(4000, 4040));
  EXPECT_THAT(MillisecondsOf(Segmented(MakeSampleTitle({.length = Milliseconds(8080)}))),
              ElementsAre(4000, 4000, 80));
}

TEST(Segmenter, ReorderedFramesDoNotMoveTheBoundaries) {
  const Segmenter segmenter = Segmented(MakeSampleTitle({.length = Seconds(9), .b_frames = 2}));
  EXPECT_THAT(MillisecondsOf(segmenter), ElementsAre(4000, 4000, 1000));
  EXPECT_EQ(segmenter.pre_roll(), absl::ZeroDuration());
  EXPECT_THAT(segmenter.Segment(1).tracks.at(0), FieldsAre(100, 200));
  EXPECT_THAT(segmenter.Segment(1).tracks.at(1), FieldsAre(188, 375));
}

TEST(Segmenter, PackagedSegmentsHoldEachPacketOnceAndNoHeader) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(9)});
  const Segmenter segmenter = Segmented(title);
  std::string all;
  for (size_t i = 0; i < segmenter.segments(); ++i)
    all += Package(title, {.format = v1::FORMAT_MP4, .excerpt = segmenter.Segment(i)}).bytes;
  EXPECT_EQ(SampleFramesIn(all), Numbers(0, 225));
  EXPECT_EQ(SampleSoundIn(all), Numbers(0, 422));
  EXPECT_EQ(all.substr(4, 4), "moof");
  EXPECT_EQ(segmenter.BytesOf(0), 100 * 101 + 188 * 21);
}

TEST(Segmenter, TheHeaderDescribesTheTracksAndHoldsNoPacket) {
  const SampleTitle title = MakeSampleTitle();
  const Segmenter segmenter = Segmented(title);
  const auto header_for = [&](bool key_frames) {
    const Excerpt excerpt = segmenter.HeaderExcerpt(key_frames);
    return std::string(
        HeaderOf(Package(title, {.format = v1::FORMAT_MP4, .excerpt = excerpt}).bytes));
  };
  EXPECT_THAT(header_for(false),
              testing::AllOf(HasSubstr("avcC"), HasSubstr("mp4a"), Not(HasSubstr("<frame"))));
  EXPECT_THAT(header_for(true), testing::AllOf(HasSubstr("avcC"), Not(HasSubstr("mp4a"))));
}

TEST(Segmenter, ARecordingGainsASegmentOnlyOnceItsEndIsKnown) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(7)});
  const auto growing = MediaIndex::Begin();
  GrowTo(*growing, title, Seconds(4));
  Segmenter segmenter = Must(Segmenter::Create(growing, {.is_recording = true}));
  segmenter.Update(/*growing=*/true);
  EXPECT_THAT(MillisecondsOf(segmenter), ElementsAre(2000));
  GrowTo(*growing, title, Milliseconds(4200));
  segmenter.Update(/*growing=*/true);
  EXPECT_THAT(MillisecondsOf(segmenter), ElementsAre(2000, 2000));
  EXPECT_EQ(segmenter.key_frames(), 4);
  EXPECT_FALSE(segmenter.complete());
  GrowTo(*growing, title, Seconds(7));
  segmenter.Update(/*growing=*/false);
  EXPECT_THAT(MillisecondsOf(segmenter), ElementsAre(2000, 2000, 2000, 1000));
  EXPECT_TRUE(segmenter.complete());
}

TEST(Segmenter, ARecordingWaitsTwoSecondsForSoundThatLags) {
  const auto segments_with_picture_to = [](int frames) {
    const auto growing = MediaIndex::Begin();
    const SampleTitle title = MakeSampleTitle();
    GrowTo(*growing, title, Seconds(1));
    const media::Track& picture = title.index->lead();
    growing->Extend(0, picture.stored,
                    {picture.packets.begin() + 25, picture.packets.begin() + frames});
    Segmenter segmenter = Must(Segmenter::Create(growing, {.is_recording = true}));
    segmenter.Update(/*growing=*/true);
    return segmenter.segments();
  };
  EXPECT_EQ(segments_with_picture_to(100), 0);
  EXPECT_EQ(segments_with_picture_to(101), 1);
}

TEST(Segmenter, ALongTitleIsDividedInBoundedSteps) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(1010), .with_sound = false});
  Segmenter segmenter = Must(Segmenter::Create(title.index, {.is_recording = true}));
  EXPECT_FALSE(segmenter.Update(/*growing=*/false));
  EXPECT_EQ(segmenter.segments(), 500);
  EXPECT_TRUE(segmenter.Update(/*growing=*/false));
  EXPECT_EQ(segmenter.segments(), 505);
}

TEST(Segmenter, OneSoundTrackIsChosenAndTheOthersAreNamed) {
  const SampleTitle title = ChangedSample(
      [](media::StoredIndex& index) { *index.add_tracks() = media::StoredTrack(index.tracks(1)); });
  EXPECT_THAT(Segmented(title).tracks(), ElementsAre(0, 1));
  EXPECT_THAT(Segmented(title).warnings(),
              ElementsAre("track 3 (audio, aac) is left out: ask for it with sound=2"));
  EXPECT_THAT(Segmented(title, {.sound = 2}).tracks(), ElementsAre(0, 2));
  EXPECT_THAT(Segmented(title, {.sound = 0}).tracks(), ElementsAre(0));
  EXPECT_THAT(Segmenter::Create(title.index, {.sound = 3}), Fails(kInvalidArgument, "it has 2"));
}

TEST(Segmenter, TheFormatIsMp4UnlessTheCodecOrThePlayerPrefersTs) {
  const SampleTitle title = MakeSampleTitle();
  EXPECT_EQ(Segmented(title).format(), v1::FORMAT_MP4);
  EXPECT_EQ(Segmented(title, {.prefers_ts = true}).format(), v1::FORMAT_TS);
  EXPECT_EQ(Segmented(title, {.format = v1::FORMAT_MP4, .prefers_ts = true}).format(),
            v1::FORMAT_MP4);
  const SampleTitle mp2 = ChangedSample(
      [](media::StoredIndex& index) { index.mutable_tracks(1)->mutable_codec()->set_name("mp2"); });
  EXPECT_EQ(Segmented(mp2).format(), v1::FORMAT_TS);
}

TEST(Segmenter, WhatHlsCannotCarryIsRefused) {
  EXPECT_THAT(Segmenter::Create(MakeSampleTitle().index, {.format = v1::FORMAT_MKV}),
              Fails(kInvalidArgument, "mp4 or ts"));
  const SampleTitle vp8 = ChangedSample(
      [](media::StoredIndex& index) { index.mutable_tracks(0)->mutable_codec()->set_name("vp8"); });
  EXPECT_THAT(Segmenter::Create(vp8.index, {}), Fails(kFailedPrecondition, "through /stream"));
}

TEST(Playlists, AStoredTitleListsEverySegmentAndEnds) {
  EXPECT_EQ(PlaylistOf(Segmented(MakeSampleTitle({.length = Milliseconds(5080)})), false),
            "#EXTM3U\n#EXT-X-VERSION:6\n#EXT-X-TARGETDURATION:4\n#EXT-X-MEDIA-SEQUENCE:0\n"
            "#EXT-X-PLAYLIST-TYPE:VOD\n#EXT-X-MAP:URI=\"media.mp4?q\"\n"
            "#EXTINF:4.000000,\nmedia-0.m4s?q\n#EXTINF:1.080000,\nmedia-1.m4s?q\n#EXT-X-ENDLIST\n");
}

TEST(Playlists, EachKeyFrameLastsUntilTheNext) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(5), .frames_per_key = 75});
  const Segmenter segmenter = Segmented(title, {.format = v1::FORMAT_TS});
  EXPECT_EQ(PlaylistOf(segmenter, true),
            "#EXTM3U\n#EXT-X-VERSION:6\n#EXT-X-TARGETDURATION:3\n#EXT-X-MEDIA-SEQUENCE:0\n"
            "#EXT-X-PLAYLIST-TYPE:VOD\n#EXT-X-I-FRAMES-ONLY\n"
            "#EXTINF:3.000000,\nkey-0.ts?q\n#EXTINF:2.000000,\nkey-1.ts?q\n#EXT-X-ENDLIST\n");
  EXPECT_THAT(
      SampleFramesIn(
          Package(title, {.format = v1::FORMAT_TS, .excerpt = segmenter.KeyFrame(1)}).bytes),
      ElementsAre(75));
}

TEST(Playlists, ARecordingsPlaylistOnlyGainsLines) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(12), .frames_per_key = 75});
  const auto growing = MediaIndex::Begin();
  GrowTo(*growing, title, Seconds(1));
  Segmenter segmenter = Must(Segmenter::Create(growing, {.is_recording = true}));
  Playlist playlist(/*key_frames=*/false);
  std::string text;
  for (int second = 1; second <= 12; ++second) {
    EXPECT_THAT(text, Not(HasSubstr("ENDLIST")));
    GrowTo(*growing, title, Seconds(second));
    segmenter.Update(/*growing=*/second < 12);
    const std::string before =
        std::exchange(text, std::string(playlist.Text(segmenter, true, "?q")));
    EXPECT_THAT(text, testing::StartsWith(before));
  }
  EXPECT_THAT(text,
              HasSubstr("TARGETDURATION:4\n#EXT-X-MEDIA-SEQUENCE:0\n#EXT-X-PLAYLIST-TYPE:EVENT"));
  EXPECT_THAT(
      text, testing::EndsWith("media-2.m4s?q\n#EXTINF:3.000000,\nmedia-3.m4s?q\n#EXT-X-ENDLIST\n"));
}

TEST(Playlists, ARecordingsKeyFrameThatOutlastsTheTargetIsFollowedByAGap) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(7), .frames_per_key = 150});
  EXPECT_THAT(PlaylistOf(Segmented(title, {.is_recording = true}), true, true),
              HasSubstr("#EXTINF:4.400000,\nkey-0.m4s?q\n#EXT-X-GAP\n#EXTINF:1.600000,\n"
                        "key-0.m4s?q\n#EXTINF:1.000000,\nkey-1.m4s?q\n"));
}

TEST(Playlists, ANewQueryReplacesTheOldOneInEveryEntry) {
  const Segmenter segmenter = Segmented(MakeSampleTitle());
  Playlist playlist(/*key_frames=*/false);
  playlist.Text(segmenter, false, "?old");
  EXPECT_EQ(playlist.Text(segmenter, false, "?q"), PlaylistOf(segmenter, false));
}

TEST(Playlists, AChangeOfSizeEndsASegmentAndBringsANewHeader) {
  const Segmenter segmenter = Segmented(ResizedSample(150, {.length = Seconds(11)}));
  EXPECT_THAT(MillisecondsOf(segmenter), ElementsAre(4000, 2000, 4000, 1000));
  EXPECT_THAT(
      PlaylistOf(segmenter, false),
      HasSubstr("media-0.m4s?q\n#EXTINF:2.000000,\nmedia-1.m4s?q\n#EXT-X-DISCONTINUITY\n"
                "#EXT-X-MAP:URI=\"media-2.mp4?q\"\n#EXTINF:4.000000,\nmedia-2.m4s?q\n#EXTINF"));
  EXPECT_THAT(MasterPlaylist(segmenter, ""), HasSubstr("RESOLUTION=640x480"));
}

TEST(Playlists, TheMasterGivesPeakRatesCodecsAndSize) {
  // The first segment is the busiest: (100 * 101 + 188 * 21) * 1.03 + 2000 bytes in 4 s. A key
  // frame is 100 * 1.03 + 2000 bytes in 1 s.
  EXPECT_EQ(
      MasterPlaylist(Segmented(MakeSampleTitle()), "?q"),
      "#EXTM3U\n#EXT-X-VERSION:6\n"
      "#EXT-X-SESSION-DATA:DATA-ID=\"org.ropewalk.shift-seconds\",VALUE=\"1\"\n"
      "#EXT-X-STREAM-INF:BANDWIDTH=32939,CODECS=\"avc1.42000d,mp4a.40.2\",RESOLUTION=320x240\n"
      "media.m3u8?q\n"
      "#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=16824,CODECS=\"avc1.42000d\",RESOLUTION=320x240,"
      "URI=\"keys.m3u8?q\"\n");
}

TEST(Playlists, SoundAloneHasNoSizeOrKeyFramePlaylist) {
  EXPECT_THAT(MasterPlaylist(Segmented(MakeSampleTitle({.with_picture = false})), ""),
              testing::EndsWith(",CODECS=\"mp4a.40.2\"\nmedia.m3u8\n"));
}

}  // namespace
}  // namespace ropewalk::hls
