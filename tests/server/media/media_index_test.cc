#include "server/media/index/media_index.h"

#include "server/media/index/built_index.h"
#include "tests/server/media/sample_checks.h"

namespace ropewalk::media {
namespace {

using absl::Seconds;
using testing::ElementsAre;
using testing::HasSubstr;
using enum absl::StatusCode;

absl::Status ParsedAfter(const std::function<void(StoredIndex&)>& change) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(1)});
  StoredIndex index = StoredIndexOf(title);
  change(index);
  return MediaIndex::Parse(index.SerializeAsString(), title.bytes.size()).status();
}

TEST(MediaIndex, ItSummarisesTheTitle) {
  const auto index = MakeSampleTitle({.length = Seconds(3)}).index;
  EXPECT_EQ(index->duration(), Seconds(3));
  EXPECT_THAT(index->lead().keys, ElementsAre(0, 25, 50));
  EXPECT_DOUBLE_EQ(index->info().bits_per_second(), (75 * 100 + 141 * 20) * 8 / 3.0);
  EXPECT_EQ(index->info().tracks(0).frames_per_second(), 25);
  EXPECT_EQ(index->info().tracks(1).sample_rate(), 48'000);
}

TEST(MediaIndex, OnlyKnownVersionsAreRead) {
  EXPECT_OK(ParsedAfter([](StoredIndex& index) { index.set_version(1); }));
  for (const uint32_t version : {0, 3}) {
    EXPECT_THAT(ParsedAfter([&](StoredIndex& index) { index.set_version(version); }),
                Fails(kFailedPrecondition, "reads up to version 2"));
  }
}

TEST(MediaIndex, ADamagedHeaderIsRefused) {
  EXPECT_THAT(MediaIndex::Parse("\xff", 1), Fails(kDataLoss, "cannot be parsed"));
  EXPECT_THAT(ParsedAfter([](StoredIndex& index) { index.set_title_bytes(1 << 20); }),
              Fails(kDataLoss, "another size"));
  EXPECT_THAT(ParsedAfter([](StoredIndex& index) { index.set_container("a\r\nb"); }),
              Fails(kDataLoss, "header"));
  EXPECT_THAT(
      ParsedAfter([](StoredIndex& index) { index.set_program_tables(std::string(188, 'x')); }),
      Fails(kDataLoss, "header"));
  EXPECT_THAT(ParsedAfter([](StoredIndex& index) { index.clear_tracks(); }),
              Fails(kDataLoss, "no picture or sound"));
}

TEST(MediaIndex, ATrackThatIsUnsafeForAMuxerIsRefused) {
  const std::function<void(StoredTrack&)> changes[] = {
      [](StoredTrack& track) { track.mutable_time_base()->set_numerator(0); },
      [](StoredTrack& track) { track.mutable_codec()->set_name("aac"); },
      [](StoredTrack& track) { track.mutable_codec()->set_width(0); },
      [](StoredTrack& track) { track.mutable_codec()->add_display_matrix(1); },
      [](StoredTrack& track) { track.set_language("en\n"); },
      [](StoredTrack& track) { track.set_fault("it has packets too"); },
      [](StoredTrack& track) { track.add_extras()->set_packet(25); },
      [](StoredTrack& track) { track.add_extras()->set_width(640); },
      [](StoredTrack& track) { track.add_forms()->set_nal_length_bytes(5); }};
  for (size_t i = 0; i < std::size(changes); ++i) {
    EXPECT_THAT(ParsedAfter([&](StoredIndex& index) { changes[i](*index.mutable_tracks(0)); }),
                Fails(kDataLoss, "damaged"))
        << i;
  }
}

TEST(MediaIndex, TooManyPacketsAreRefusedBeforeTheyAreDecoded) {
  EXPECT_THAT(ParsedAfter([](StoredIndex& index) {
                index.mutable_tracks(1)->set_packet_count(11'999'976);
              }),
              Fails(kResourceExhausted, "12000000"));
}

TEST(MediaIndex, GrowingInStepsGivesTheSameIndex) {
  const SampleTitle title = ResizedSample(75, {.length = Seconds(4), .b_frames = 2});
  const auto growing = MediaIndex::Begin();
  for (int step = 0; step <= 6; ++step) GrowTo(*growing, title, absl::Milliseconds(700 * step));
  EXPECT_EQ(growing->Store(title.bytes.size()).SerializeAsString(), title.stored_index);
  EXPECT_THAT(growing->lead().keys, ElementsAre(0, 25, 50, 75));
  EXPECT_EQ(growing->duration(), Seconds(4));
}

TEST(MediaIndex, AGrowingTitleMayNotShrinkOrChangeItsCodec) {
  const SampleTitle title = MakeSampleTitle({.length = Seconds(2), .with_sound = false});
  const auto growing = MediaIndex::Begin();
  GrowTo(*growing, title, Seconds(1));
  EXPECT_THAT(growing->Grow(title.index->Store(2499)), Fails(kDataLoss, "shrunk"));
  StoredIndex more = title.index->Store(5000, std::vector<uint32_t>{25});
  more.mutable_tracks(0)->mutable_codec()->set_name("hevc");
  EXPECT_OK(growing->Grow(more));
  EXPECT_EQ(growing->lead().packets.size(), 25);
}

TEST(MediaIndex, StoringLeavesOutAPacketThatIsNotAllThere) {
  const SampleTitle title = MakeSampleTitle({.with_sound = false});
  EXPECT_EQ(title.index->Store(1000).tracks(0).packet_count(), 10);
  EXPECT_EQ(title.index->Store(999).tracks(0).packet_count(), 9);
  EXPECT_EQ(title.index->Store(99).tracks(0).fault(), "it is empty");
}

TEST(MediaIndex, ANewIndexWarnsOfWhatWillNotPlay) {
  const SampleTitle title = ChangedSample([](StoredIndex& index) {
    index.set_ends_in_damage(true);
    index.mutable_tracks(0)->set_fault("it has no key frame");
    index.mutable_tracks(0)->set_packet_count(0);
    index.mutable_tracks(1)->set_lost_packets(3);
  });
  EXPECT_TRUE(title.index->lead().is_audio());
  EXPECT_THAT(Must(CheckIndex(title.stored_index, title.bytes.size())).warnings,
              ElementsAre(HasSubstr("cut short"),
                          "track 1 (video, h264) will not play: it has no key frame",
                          "track 2 (audio, aac) has damaged packets that will not play: 3"));
  EXPECT_THAT(CheckIndex(title.stored_index, 1), Fails(kInvalidArgument, "another size"));
}

}  // namespace
}  // namespace ropewalk::media
