#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "google/protobuf/text_format.h"
#include "server/broker/editing/clip_cutter.h"
#include "tests/server/broker/playback_fixture.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

using absl::StatusCode;

class ClipFinderTest : public PlaybackFixture {
 protected:
  // `request` is in protobuf's text format.
  Started<absl::StatusOr<std::vector<FoundClip>>> Start(const std::string& request) {
    EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(request, &request_));
    return {loop_, finder_.FindAll(request_)};
  }
  absl::StatusOr<std::vector<FoundClip>> Find(const std::string& request) {
    return Start(request).Get();
  }
  FoundClip FindOne(const std::string& clip, const std::string& more = "") {
    return Must(Find("name: 'cut' clips { " + clip + " } " + more)).front();
  }
  // The numbers of the clip's first and last frames.
  static std::pair<int64_t, int64_t> FramesOf(const FoundClip& clip) {
    return {clip.frames->first / kSampleFrameTicks, clip.frames->last / kSampleFrameTicks};
  }
  using Frames = std::pair<int64_t, int64_t>;

  v1::EditRequest request_;
  ClipFinder finder_{loop_, broker_};
};

TEST_F(ClipFinderTest, AClipHasTheFramesFromItsStartUpToItsEnd) {
  EXPECT_EQ(FramesOf(FindOne("title: 'film' from_seconds: 2.4 to_seconds: 4.4")), Frames(60, 109));
  EXPECT_EQ(FramesOf(FindOne("title: 'film' from_seconds: 19")), Frames(475, 499));
}

TEST_F(ClipFinderTest, SnappingWidensAClipToWholeGroups) {
  EXPECT_EQ(FramesOf(FindOne("title: 'film' from_seconds: 2.4 to_seconds: 4.4", "snap: true")),
            Frames(50, 124));
}

TEST_F(ClipFinderTest, OnlyWhatCannotBeSharedIsReadToCutAClip) {
  const auto readings =
      Must(ReadingsToCut({FindOne("title: 'film' from_seconds: 2.4 to_seconds: 9.4")}));
  std::vector<std::pair<size_t, size_t>> packets;
  packets.reserve(readings.size());
  for (const auto& reading : readings)
    packets.emplace_back(reading.packets.begin, reading.packets.end);
  // The first part group is read, and the first shared frame, to check that it is an IDR picture.
  // The last part group has no B-frames, so it can be shared as far as it goes.
  EXPECT_THAT(packets, testing::ElementsAre(testing::Pair(50, 75), testing::Pair(75, 76)));
}

TEST_F(ClipFinderTest, ABadClipIsNamedByItsNumber) {
  const std::string first = "name: 'cut' clips { title: 'film' } ";
  EXPECT_THAT(Find(first + "clips { title: 'film' from_seconds: 5 to_seconds: 5 }"),
              Fails(StatusCode::kInvalidArgument, "clip 2"));
  EXPECT_THAT(Find(first + "clips { title: 'film' from_seconds: 25 }"),
              Fails(StatusCode::kOutOfRange, "clip 2"));
  EXPECT_THAT(Find(first + "clips { title: 'film' from_seconds: 1.01 to_seconds: 1.02 }"),
              Fails(StatusCode::kOutOfRange, "no frame begins"));
}

TEST_F(ClipFinderTest, AClipThatOutlastsItsTitleEndsWithItAndSaysSo) {
  EXPECT_EQ(FramesOf(FindOne("title: 'film' from_seconds: 18 to_seconds: 30")), Frames(450, 499));
  EXPECT_THAT(finder_.warnings(), testing::ElementsAre(testing::HasSubstr("ends early")));
}

TEST_F(ClipFinderTest, AnEditNeedsClipsAndAFreeNameUnlessItOverwrites) {
  EXPECT_THAT(Find("name: 'cut'"), Fails(StatusCode::kInvalidArgument, "nothing in it"));
  EXPECT_THAT(Find("name: 'film' clips { title: 'film' }"),
              Fails(StatusCode::kAlreadyExists, "film"));
  EXPECT_OK(Find("name: 'film' overwrite: true clips { title: 'film' }"));
}

TEST_F(ClipFinderTest, AReplacementKeepsWhatIsAroundItAndPinsTheVersion) {
  broker_.Store("insert");
  const auto clips =
      Must(Find("name: 'film' replace { from_seconds: 4 to_seconds: 6 } clips { title: 'insert' "
                "to_seconds: 1 }"));
  ASSERT_EQ(clips.size(), 3);
  EXPECT_EQ(FramesOf(clips[0]), Frames(0, 99));
  EXPECT_EQ(clips[1].source->title.record.name(), "insert");
  EXPECT_EQ(FramesOf(clips[2]), Frames(150, 499));
  EXPECT_EQ(request_.if_etag(), HexId(1));
}

TEST_F(ClipFinderTest, ReplacingAnEndOfATitleLeavesNoEmptyClip) {
  EXPECT_EQ(Must(Find("name: 'film' replace { from_seconds: 0 to_seconds: 6 }")).size(), 1);
  EXPECT_EQ(Must(Find("name: 'film' replace { from_seconds: 6 }")).size(), 1);
  EXPECT_THAT(Find("name: 'film' replace {}"),
              Fails(StatusCode::kInvalidArgument, "nothing in it"));
}

TEST_F(ClipFinderTest, AReplacementNeedsTheVersionThatWasReadAndNoRecording) {
  EXPECT_THAT(Find("name: 'film' if_etag: 'old' replace { from_seconds: 6 }"),
              Fails(StatusCode::kFailedPrecondition, "conflict"));
  broker_.Record("news", absl::Seconds(10));
  EXPECT_THAT(Find("name: 'news' replace { from_seconds: 6 }"),
              Fails(StatusCode::kFailedPrecondition, "still being recorded"));
}

TEST_F(ClipFinderTest, AClipJustBeyondTheLiveEdgeIsWaitedFor) {
  broker_.Record("news", absl::Seconds(10));
  auto finding = Start("name: 'cut' clips { title: 'news' from_seconds: 8 to_seconds: 12 }");
  loop_.RunFor(absl::Seconds(3));
  EXPECT_FALSE(finding.done());
  broker_.RecordUntil("news", absl::Seconds(13));
  EXPECT_EQ(FramesOf(Must(finding.Get()).front()), Frames(200, 299));
  EXPECT_EQ(SecondsNow(), 3);
}

TEST_F(ClipFinderTest, AClipFarBeyondTheLiveEdgeIsRefusedAtOnce) {
  broker_.Record("news", absl::Seconds(10));
  EXPECT_THAT(Find("name: 'cut' clips { title: 'news' to_seconds: 16 }"),
              Fails(StatusCode::kOutOfRange, "has got to"));
  EXPECT_EQ(SecondsNow(), 0);
}

TEST_F(ClipFinderTest, AClipOfARecordingMustReachTheDisks) {
  const PlayableTitle news = broker_.Record("news", absl::Seconds(5));
  broker_.RecordUntil("news", absl::Seconds(15));
  const FoundClip clip = FindOne("title: 'news' to_seconds: 10");
  EXPECT_THAT(Await(loop_, finder_.AwaitDurable(clip)),
              Fails(StatusCode::kUnavailable, "has not reached the disks"));
  Started durable(loop_, finder_.AwaitDurable(clip));
  news.live->SetDurable(news.live->tail_end());
  EXPECT_OK(durable.Get());
}

}  // namespace
}  // namespace ropewalk
