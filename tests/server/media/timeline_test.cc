#include "server/media/editing/timeline.h"

#include "common/object_layout.h"
#include "tests/server/media/sample_checks.h"

namespace ropewalk::media {
namespace {

using absl::Milliseconds;
using absl::Seconds;
using testing::ElementsAre;
using testing::FieldsAre;
using enum absl::StatusCode;

ClipSource SourceOf(const SampleTitle& title, uint64_t object = 7) {
  return {"source" + std::to_string(object), title.index, {ObjectId{object}}};
}

// Adds a clip that begins at a key frame, `step` packets at a time.
void AddSharedClip(Timeline& timeline, const ClipSource& source, absl::Duration from,
                   absl::Duration to, size_t step = 1000) {
  const Track& lead = source.index->lead();
  if (lead.is_video()) {
    const SharedRun run = ShareableOf(lead, FramesBetween(lead, from, to).value()).value();
    for (size_t at = run.packets.begin; at < run.packets.end; at += step)
      timeline.Share(source, run, {at, std::min(at + step, run.packets.end)});
  }
  ASSERT_OK(timeline.EndPicture(source, from, to));
  while (!Must(timeline.AddSound(step))) {
  }
}

std::shared_ptr<const MediaIndex> IndexOfEdit(Timeline& timeline) {
  const StoredIndex stored = timeline.Finish();
  return Must(MediaIndex::Parse(stored.SerializeAsString(), stored.title_bytes()));
}

TEST(Timeline, ClipsFollowOneAnotherAndPointIntoTheirOwnObjects) {
  const SampleTitle title = MakeSampleTitle({.with_sound = false});
  const ClipSource first = SourceOf(title, 7);
  const ClipSource second = SourceOf(title, 3);
  const auto timeline = Must(Timeline::Create({&first, &second}));
  AddSharedClip(*timeline, first, Seconds(2), Seconds(4));
  AddSharedClip(*timeline, second, Seconds(10), Seconds(11));
  const auto edit = IndexOfEdit(*timeline);
  EXPECT_EQ(edit->duration(), Seconds(3));
  EXPECT_THAT(timeline->objects(), ElementsAre(ObjectId{7}, ObjectId{3}));
  EXPECT_THAT(timeline->used_bytes(), ElementsAre(5000, 2500));
  ASSERT_EQ(edit->lead().packets.size(), 75);
  for (uint64_t i = 0; i < 75; ++i) {
    const Packet& packet = edit->lead().packets[i];
    EXPECT_EQ(packet.pts, i * kSampleFrameTicks);
    EXPECT_EQ(packet.offset, i < 50 ? AddressOf(0, (50 + i) * 100) : AddressOf(1, (200 + i) * 100));
    EXPECT_EQ(packet.splice, i == 0 || i == 50);
  }
}

TEST(Timeline, AnEditOfOpenGroupsPlaysExactlyItsFrames) {
  const SampleTitle title =
      MakeSampleTitle({.frames_per_key = 12, .b_frames = 2, .open_groups = true});
  const ClipSource source = SourceOf(title);
  const auto timeline = Must(Timeline::Create({&source}));
  AddSharedClip(*timeline, source, Milliseconds(960), Milliseconds(1120));
  AddSharedClip(*timeline, source, Milliseconds(480), Milliseconds(640));
  const auto edit = IndexOfEdit(*timeline);
  EXPECT_THAT(SampleFramesIn(Package({title.bytes, edit}, {.format = v1::FORMAT_MP4}).bytes),
              ElementsAre(24, 27, 25, 26, 12, 15, 13, 14));
  std::vector<int64_t> shown;
  for (int64_t decoded = -1; const Packet& packet : edit->lead().packets) {
    EXPECT_EQ(packet.dts, decoded++ * kSampleFrameTicks);
    shown.push_back(packet.pts / kSampleFrameTicks);
  }
  EXPECT_THAT(shown, ElementsAre(0, 3, 1, 2, 4, 7, 5, 6));
}

TEST(Timeline, SoundHasNoHolesAndStaysWithinHalfAPacketThroughFiftyJoins) {
  const SampleTitle title = MakeSampleTitle();
  const ClipSource source = SourceOf(title);
  const auto timeline = Must(Timeline::Create({&source}));
  for (int clip = 0; clip < 50; ++clip) AddSharedClip(*timeline, source, Seconds(3), Seconds(4));
  const auto edit = IndexOfEdit(*timeline);
  const std::vector<Packet>& sound = edit->tracks()[1].packets;
  EXPECT_NEAR(static_cast<double>(sound.size()), 50 * 46.875, 1);
  for (int64_t expected = sound[0].pts; const Packet& packet : sound) {
    ASSERT_EQ(packet.pts, std::exchange(expected, expected + kSampleSoundTicks));
    const int64_t in_source =
        SampleSoundIn(title.bytes.substr(packet.offset, packet.size)).at(0) * kSampleSoundTicks;
    const int64_t clip = (packet.pts + kSampleSoundTicks / 2) / 48'000;
    ASSERT_LE(std::abs(packet.pts - (in_source + (clip - 3) * 48'000)), kSampleSoundTicks / 2);
  }
}

TEST(Timeline, AddingAFewPacketsAtATimeChangesNothing) {
  const ClipSource source = SourceOf(MakeSampleTitle({.b_frames = 2}));
  const auto made_in_steps_of = [&](size_t step) {
    const auto timeline = Must(Timeline::Create({&source}));
    AddSharedClip(*timeline, source, Seconds(5), Seconds(7), step);
    AddSharedClip(*timeline, source, Seconds(1), Seconds(2), step);
    return timeline->Finish().SerializeAsString();
  };
  EXPECT_EQ(made_in_steps_of(3), made_in_steps_of(1000));
}

TEST(Timeline, APatchTakesItsPlaceBeforeTheSharedFrames) {
  const ClipSource source = SourceOf(MakeSampleTitle({.with_sound = false}));
  const auto timeline = Must(Timeline::Create({&source}));
  timeline->AddPatch(source, ObjectId{9},
                     {{.pts = 24 * kSampleFrameTicks,
                       .offset = 64,
                       .duration = 3600,
                       .extent = 8,
                       .size = 8,
                       .key = true}});
  AddSharedClip(*timeline, source, Seconds(1), Seconds(2));
  const auto edit = IndexOfEdit(*timeline);
  EXPECT_THAT(timeline->objects(), ElementsAre(ObjectId{9}, ObjectId{7}));
  EXPECT_EQ(edit->duration(), Milliseconds(1040));
  EXPECT_EQ(edit->lead().packets[0].offset, AddressOf(0, 64));
  EXPECT_EQ(edit->lead().packets[1].offset, AddressOf(1, 2500));
  EXPECT_EQ(edit->lead().packets[1].pts, kSampleFrameTicks);
}

TEST(Timeline, AnEditOfAnEditPointsOnlyIntoTheObjectsThatItUses) {
  const SampleTitle title = MakeSampleTitle({.with_sound = false});
  const ClipSource first = SourceOf(title, 7);
  const ClipSource second = SourceOf(title, 3);
  const auto inner = Must(Timeline::Create({&first, &second}));
  AddSharedClip(*inner, first, Seconds(0), Seconds(1));
  AddSharedClip(*inner, second, Seconds(8), Seconds(10));
  const ClipSource edit = {"edit", IndexOfEdit(*inner), inner->objects()};
  const auto outer = Must(Timeline::Create({&edit}));
  AddSharedClip(*outer, edit, Seconds(2), Seconds(3));
  EXPECT_THAT(outer->objects(), ElementsAre(ObjectId{3}));
  EXPECT_EQ(IndexOfEdit(*outer)->lead().packets[0].offset, AddressOf(0, 22'500));
}

TEST(Timeline, SoundAloneIsCutAtTheNearestPackets) {
  const SampleTitle title = MakeSampleTitle({.with_picture = false});
  const ClipSource source = SourceOf(title);
  const auto timeline = Must(Timeline::Create({&source}));
  // These times are 46.875 and 93.75 packets.
  AddSharedClip(*timeline, source, Seconds(1), Seconds(2));
  EXPECT_EQ(SampleSoundIn(Package({title.bytes, IndexOfEdit(*timeline)}, {}).bytes),
            Numbers(47, 94));
}

TEST(Timeline, AChangeOfSizeInASourceIsKeptAtItsNewPlace) {
  const ClipSource source = SourceOf(ResizedSample(150));
  const auto timeline = Must(Timeline::Create({&source}));
  AddSharedClip(*timeline, source, Seconds(7), Seconds(8));
  AddSharedClip(*timeline, source, Seconds(5), Seconds(7));
  const auto edit = IndexOfEdit(*timeline);
  EXPECT_THAT(edit->lead().SizeAt(24), FieldsAre(640, 480));
  EXPECT_THAT(edit->lead().SizeAt(25), FieldsAre(320, 240));
  EXPECT_EQ(edit->lead().NextResize(26), 50);
}

TEST(Timeline, ASubtitleIsTrimmedToItsClip) {
  const ClipSource source = SourceOf(ChangedSample([](StoredIndex& index) {
    StoredTrack& track = *index.add_tracks();
    track.set_kind(StoredTrack::SUBTITLE);
    track.mutable_codec()->set_name("subrip");
    track.mutable_time_base()->set_numerator(1);
    track.mutable_time_base()->set_denominator(1000);
    track.set_packet_count(3);
    std::vector<Packet> packets(3, {.duration = 1000, .extent = 1, .size = 1});
    for (int64_t time = 1500; Packet & packet : packets)
      packet.dts = packet.pts = std::exchange(time, time + 2200);
    track.set_packets(EncodePackets(packets));
  }));
  const auto timeline = Must(Timeline::Create({&source}));
  AddSharedClip(*timeline, source, Seconds(2), Seconds(4));
  const auto edit = IndexOfEdit(*timeline);
  const std::vector<Packet>& subtitles = edit->tracks().at(2).packets;
  ASSERT_EQ(subtitles.size(), 2);
  EXPECT_THAT(std::pair(subtitles[0].pts, subtitles[0].duration), FieldsAre(0, 500));
  EXPECT_THAT(std::pair(subtitles[1].pts, subtitles[1].duration), FieldsAre(1700, 300));
}

TEST(Timeline, WhatCannotBeJoinedOrIsLeftOutIsNamed) {
  const ClipSource plain = SourceOf(MakeSampleTitle(), 1);
  const ClipSource silent = SourceOf(MakeSampleTitle({.with_sound = false}), 2);
  EXPECT_THAT(Timeline::Create({&plain, &silent}),
              Fails(kFailedPrecondition, "the number of sound tracks (1 and 0)"));
  const ClipSource two_pictures = SourceOf(
      ChangedSample([](StoredIndex& index) { *index.add_tracks() = StoredTrack(index.tracks(0)); }),
      3);
  const auto timeline = Must(Timeline::Create({&plain, &two_pictures}));
  EXPECT_THAT(
      timeline->warnings(),
      ElementsAre("track 3 (video, h264) of \"source3\" is left out: an edit has one picture"));
  EXPECT_THAT(timeline->EndPicture(plain, {}, Seconds(1)),
              Fails(kFailedPrecondition, "none of its frames"));
}

}  // namespace
}  // namespace ropewalk::media
