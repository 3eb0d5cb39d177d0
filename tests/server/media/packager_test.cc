#include "server/media/packaging/packager.h"

#include "absl/strings/escaping.h"
#include "tests/server/media/sample_checks.h"

namespace ropewalk {
namespace {

using absl::Milliseconds;
using absl::Seconds;
using testing::ElementsAre;
using testing::HasSubstr;
using enum absl::StatusCode;

constexpr v1::Format kStreamFormats[] = {v1::FORMAT_TS, v1::FORMAT_MP4, v1::FORMAT_MKV};

TEST(Packager, EveryFormatCarriesEachPacketOnce) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(4)});
  for (const v1::Format format : kStreamFormats) {
    const std::string bytes = Package(title, {.format = format}).bytes;
    EXPECT_EQ(SampleFramesIn(bytes), Numbers(0, 100)) << format;
    if (format == v1::FORMAT_TS) continue;
    EXPECT_EQ(SampleSoundIn(bytes), Numbers(0, 188)) << format;
  }
}

TEST(Packager, ARangeRunsFromTheKeyFrameBeforeItsStartToItsEnd) {
  const SampleTitle title = MakeSampleTitle();
  const PackageRequest request = {Milliseconds(2500), Milliseconds(3500), v1::FORMAT_MKV};
  const PackageOutline outline = Must(Packager::Create(title.index, request))->outline();
  EXPECT_EQ(outline.start, Seconds(2));
  EXPECT_EQ(outline.duration, Milliseconds(1500));
  const std::string bytes = Package(title, request).bytes;
  EXPECT_EQ(SampleFramesIn(bytes), Numbers(50, 88));
  EXPECT_EQ(SampleSoundIn(bytes), Numbers(93, 165));
}

TEST(Packager, HowTheInputIsDividedChangesNothing) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(2), .b_frames = 2});
  for (const v1::Format format : kStreamFormats)
    EXPECT_EQ(Package(title, {.format = format}, 7).bytes,
              Package(title, {.format = format}).bytes);
}

TEST(Packager, AChunkIsDueWhenItsFirstFrameIs) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(6), .with_sound = false});
  uint64_t offset = 0;
  std::vector<absl::Duration> errors;
  for (const PackagedChunk& chunk :
       Package(title, {Seconds(4), Seconds(6), v1::FORMAT_TS}).chunks) {
    EXPECT_EQ(chunk.offset, std::exchange(offset, offset + chunk.data.size()));
    const std::vector<int> frames = SampleFramesIn(std::string(chunk.data));
    if (!frames.empty()) errors.push_back(chunk.due_at - Milliseconds(40 * (frames[0] - 100)));
  }
  // 50 frames make 7 batches of at most 8.
  EXPECT_EQ(errors, std::vector<absl::Duration>(7));
}

TEST(Packager, AStreamResumesAfterAnyChunkWithNothingLostOrRepeated) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(3)});
  for (const v1::Format format : {v1::FORMAT_MP4, v1::FORMAT_MKV}) {
    std::string sent;
    int resumed = 0;
    for (const PackagedChunk& chunk :
         Package(title, {.from = Seconds(1), .format = format}).chunks) {
      sent += std::string(chunk.data);
      if (!chunk.rest) continue;
      ++resumed;
      const std::string whole =
          sent +
          Package(title, {.from = chunk.rest->start, .format = format, .excerpt = chunk.rest})
              .bytes;
      EXPECT_EQ(SampleFramesIn(whole), Numbers(25, 75)) << format;
      EXPECT_EQ(SampleSoundIn(whole), Numbers(46, 141)) << format;
    }
    EXPECT_GE(resumed, 6);
  }
}

// Returns a sample title whose picture is described as an MP4 would describe it. With
// `uneven_frames`, most frames lose a few bytes from their ends.
SampleTitle SampleStoredAsInMp4(const SampleSpec& spec, bool uneven_frames) {
  const SampleTitle title = MakeSampleTitle(spec);
  media::StoredIndex index = StoredIndexOf(title);
  media::StoredTrack& picture = *index.mutable_tracks(0);
  picture.mutable_codec()->set_extradata(
      absl::HexStringToBytes("0142c00dffe10008"
                             "6742c00dda0507e4"
                             "010004"
                             "68ce3c80"));
  const auto& stored = title.index->tracks()[0].packets;
  std::vector<media::Packet> packets(stored.begin(), stored.end());
  for (size_t number = 0; uneven_frames && number < packets.size(); ++number)
    packets[number].extent = packets[number].size -= number % 3;
  picture.set_packets(media::EncodePackets(packets));
  return WithIndex(title, index);
}

TEST(Packager, FramesThatAreNotCopiedMakeTheSameFragments) {
  for (const bool uneven_frames : {false, true}) {
    for (const SampleSpec& spec : {SampleSpec{.length = Seconds(2), .b_frames = 2},
                                   SampleSpec{.length = Seconds(2), .with_sound = false}}) {
      const SampleTitle title = SampleStoredAsInMp4(spec, uneven_frames);
      // The last fragment has one frame.
      Excerpt excerpt{.kind = Excerpt::Kind::kSegment, .tracks = {{0, {25, 42}}}};
      if (spec.with_sound) excerpt.tracks[1] = {47, 80};
      const std::string shared =
          Package(title, {.format = v1::FORMAT_MP4, .excerpt = excerpt}).bytes;
      // With this, libavformat is given the frames themselves.
      excerpt.hides_for_libav = true;
      EXPECT_EQ(shared, Package(title, {.format = v1::FORMAT_MP4, .excerpt = excerpt}).bytes);
      EXPECT_EQ(SampleFramesIn(shared).size(), 17);
    }
  }
}

TEST(Packager, AnMp4StreamPointsAtTheFramesThatItWasFed) {
  const SampleTitle title =
      SampleStoredAsInMp4({.length = Seconds(2), .picture_bytes = 20'000}, /*uneven_frames=*/true);
  const auto packager = Must(Packager::Create(title.index, {.format = v1::FORMAT_MP4}));
  for (const Fetch& fetch : packager->outline().fetches) {
    packager->Feed(absl::MakeCordFromExternal(
        absl::string_view(title.bytes).substr(fetch.offset, fetch.length), [] {}));
  }
  std::string shared;
  while (const std::optional<PackagedChunk> chunk = Must(packager->Next())) {
    for (const absl::string_view piece : chunk->data.Chunks()) {
      if (std::greater_equal()(piece.data(), &title.bytes.front()) &&
          std::less_equal()(piece.data(), &title.bytes.back()))
        shared += std::string(piece);
    }
  }
  // The eight frames that are muxed before the header are copied.
  EXPECT_EQ(SampleFramesIn(shared), Numbers(8, 50));
}

TEST(Packager, BadRequestsAreRefused) {
  const auto index = MakeSampleTitle().index;
  EXPECT_THAT(Packager::Create(index, {Seconds(-1)}), Fails(kInvalidArgument, "negative"));
  EXPECT_THAT(Packager::Create(index, {Seconds(2), Seconds(2)}), Fails(kInvalidArgument, "after"));
  EXPECT_THAT(Packager::Create(index, {Seconds(20)}), Fails(kOutOfRange, "past the end"));
  EXPECT_THAT(Packager::Create(index, {.file_extension = "gif"}), Fails(kInvalidArgument, "mp4, "));
  EXPECT_THAT(Packager::Create(index, {.excerpt = Excerpt{.tracks = {{2, {}}}}}),
              Fails(kInvalidArgument, "does not suit"));
}

TEST(Packager, ATrackThatTheContainerCannotCarryIsLeftOutWithAWarning) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(1)});
  EXPECT_THAT(Must(Packager::Create(title.index, {.file_extension = "M4A"}))->outline().warnings,
              ElementsAre("track 1 (video, h264) is left out: .m4a cannot carry it"));
  const std::string bytes = Package(title, {.file_extension = "m4a"}).bytes;
  EXPECT_THAT(SampleFramesIn(bytes), ElementsAre());
  EXPECT_EQ(SampleSoundIn(bytes), Numbers(0, 47));
  EXPECT_THAT(Packager::Create(title.index, {.file_extension = "flac"}),
              Fails(kFailedPrecondition, "can carry none"));
}

TEST(Packager, TheDefaultFormatIsTheOneThatLosesNothing) {
  EXPECT_EQ(DefaultFormat(*MakeSampleTitle().index), v1::FORMAT_MKV);
  const SampleTitle rotated = ChangedSample([](media::StoredIndex& index) {
    index.mutable_tracks(0)->mutable_codec()->mutable_display_matrix()->Resize(9, 1);
  });
  EXPECT_EQ(DefaultFormat(*rotated.index), v1::FORMAT_MP4);
  EXPECT_THAT(Must(Packager::Create(rotated.index, {.format = v1::FORMAT_TS}))->outline().warnings,
              ElementsAre(HasSubstr("loses its rotation")));
  const SampleTitle changing = ChangedSample(
      [](media::StoredIndex& index) { index.mutable_tracks(1)->set_changes_format(true); });
  EXPECT_EQ(DefaultFormat(*changing.index), v1::FORMAT_TS);
}

TEST(Packager, ATransportStreamIsSentAsItIsWithItsTablesFirstAfterASeek) {
  const std::string tables(188, 'G');
  const SampleTitle title =
      ChangedSample([&](media::StoredIndex& index) { index.set_program_tables(tables); },
                    {.length = Seconds(4), .with_sound = false, .picture_bytes = 188});
  EXPECT_EQ(Package(title, {}).bytes, title.bytes);
  const Packaged sought = Package(title, {Milliseconds(2500)});
  EXPECT_EQ(sought.bytes, tables + title.bytes.substr(size_t{50} * 188));
  const std::optional<Excerpt>& rest = sought.chunks[1].rest;
  EXPECT_EQ(Package(title, {.from = rest->start, .excerpt = rest}).bytes,
            title.bytes.substr(size_t{58} * 188));
}

TEST(OpenPackager, FollowsAGrowingIndexAndFinishesOnlyWhenEnded) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(4)});
  for (const v1::Format format : {v1::FORMAT_TS, v1::FORMAT_MP4}) {
    const auto growing = MediaIndex::Begin();
    GrowTo(*growing, title, Seconds(1));
    const auto packager = Must(OpenPackager::Create(growing, {.format = format}, false));
    Packaged out;
    for (int second = 1; second <= 4; ++second) {
      GrowTo(*growing, title, Seconds(second));
      FeedAndDrain(*packager, packager->Extend(absl::InfiniteDuration()), title.bytes, out);
      EXPECT_EQ(SampleFramesIn(out.bytes), Numbers(0, 25 * second));
      EXPECT_FALSE(packager->finished());
    }
    packager->End();
    FeedAndDrain(*packager, {}, title.bytes, out);
    EXPECT_TRUE(packager->finished());
  }
}

TEST(OpenPackager, PlansNoFurtherThanItIsToldOrThanTheRequestEnds) {
  const SampleTitle title = MakeSampleTitle({.with_sound = false});
  const auto packager =
      Must(OpenPackager::Create(title.index, {{}, Seconds(3), v1::FORMAT_TS}, false));
  Packaged out;
  const std::vector<Fetch> fetches = packager->Extend(Seconds(2));
  EXPECT_EQ(packager->planned_ahead(), Milliseconds(1920));  // The seventh batch of 8 frames.
  FeedAndDrain(*packager, fetches, title.bytes, out);
  EXPECT_EQ(packager->planned_ahead(), absl::ZeroDuration());
  EXPECT_EQ(SampleFramesIn(out.bytes), Numbers(0, 50));
  FeedAndDrain(*packager, packager->Extend(Seconds(9)), title.bytes, out);
  EXPECT_EQ(SampleFramesIn(out.bytes), Numbers(0, 75));
}

}  // namespace
}  // namespace ropewalk
