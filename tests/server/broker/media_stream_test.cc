#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "server/broker/playback/bookmark.h"
#include "tests/server/broker/playback_fixture.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

using absl::StatusCode;
using testing::ElementsAre;
using testing::IsEmpty;

class MediaStreamTest : public PlaybackFixture {
 protected:
  // Takes chunks as they become due, for that long. Returns the frames in them.
  std::vector<int> PlayFor(MediaStream& stream, absl::Duration time) {
    absl::Cord bytes;
    for (const absl::Time end = loop_.Now() + time;; loop_.RunFor(absl::Milliseconds(10))) {
      while (auto chunk = Must(stream.Poll())) bytes.Append(chunk->data);
      if (loop_.Now() >= end) return FramesIn(bytes);
    }
  }

  std::vector<int> PlayToEnd(MediaStream& stream) {
    absl::Cord bytes;
    while (auto chunk = Must(Await(loop_, stream.Next()))) bytes.Append(chunk->data);
    return FramesIn(bytes);
  }

  // Plays up to a chunk that has a bookmark and is due after `time`, and returns that bookmark.
  std::string BookmarkAt(MediaStream& stream, absl::Duration time, absl::Cord& played) {
    for (;;) {
      const PackagedChunk chunk = Must(Await(loop_, stream.Next())).value();
      played.Append(chunk.data);
      if (chunk.due_at >= time && chunk.rest) return stream.BookmarkAfter(chunk);
    }
  }
};

TEST_F(MediaStreamTest, GivesEveryFrameOnceAndInOrder) {
  const auto stream = Must(Open(OpenOf("film")));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(0, 499));
  EXPECT_TRUE(stream->finished());
}

TEST_F(MediaStreamTest, EachChunkLeavesThreeQuartersOfASecondBeforeItIsDue) {
  const auto stream = Must(Open(OpenOf("film")));
  int chunks = 0;
  for (; const auto chunk = Must(Await(loop_, stream->Next())); ++chunks)
    ASSERT_NEAR(SecondsNow(), 1 + absl::ToDoubleSeconds(chunk->due_at) - 0.75, 1e-6);
  EXPECT_GE(chunks, 20);
  EXPECT_NEAR(SecondsNow(), 20, 0.8);
}

TEST_F(MediaStreamTest, TheSeatIsForTheTitlesMeanRateAndTheCallersToken) {
  const auto stream = Must(Open(OpenOf("film", 15)));
  const wire::ClientJob& job = last_read().request.job();
  EXPECT_EQ(job.request_class(), v1::R_DL);
  // Each second has 25 frames of 100 bytes, and 46.9 sound packets of 20.
  EXPECT_NEAR(job.bytes_per_second(), 3437.5, 10);
  EXPECT_TRUE(job.may_seek());
  EXPECT_EQ(job.token_id(), 7);
}

TEST_F(MediaStreamTest, APreviewHasTheEditorsClass) {
  v1::Open open = OpenOf("film");
  open.set_preview(true);
  const auto stream = Must(Open(open));
  EXPECT_EQ(last_read().request.job().request_class(), v1::R_DN);
}

TEST_F(MediaStreamTest, ARangeBeginsAtTheKeyFrameBeforeItAndExcludesItsEnd) {
  v1::Open open = OpenOf("film", 3.5);
  open.set_to_seconds(6);
  const auto stream = Must(Open(open));
  EXPECT_EQ(stream->position(), absl::Seconds(3));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(75, 149));
}

TEST_F(MediaStreamTest, BadRequestsAreRefusedBeforeASeatIsTaken) {
  v1::Open unknown_format = OpenOf("film");
  unknown_format.set_format(static_cast<v1::Format>(99));
  v1::Open live = OpenOf("film");
  live.set_live(true);
  EXPECT_THAT(Open(OpenOf("missing")), Fails(StatusCode::kNotFound, "missing"));
  EXPECT_THAT(Open(OpenOf("film", -1)), Fails(StatusCode::kInvalidArgument, "from"));
  EXPECT_THAT(Open(OpenOf("film", 21)), Fails(StatusCode::kOutOfRange, ""));
  EXPECT_THAT(Open(OpenOf("film", 0, 64)), Fails(StatusCode::kInvalidArgument, "speed"));
  EXPECT_THAT(Open(unknown_format), Fails(StatusCode::kInvalidArgument, "format"));
  EXPECT_THAT(Open(live), Fails(StatusCode::kFailedPrecondition, "no live edge"));
  EXPECT_THAT(broker_.reads, IsEmpty());
}

TEST_F(MediaStreamTest, ARefusalReachesTheViewerAsOne) {
  broker_.is_full = true;
  EXPECT_TRUE(IsNotAdmitted(Open(OpenOf("film")).status()));
}

TEST_F(MediaStreamTest, DroppingTheStreamFreesItsSeat) {
  auto stream = Must(Open(OpenOf("film")));
  EXPECT_EQ(broker_.open_reads(), 1);
  stream.reset();
  EXPECT_EQ(broker_.open_reads(), 0);
}

TEST_F(MediaStreamTest, APlanSaysWhetherItFitsAndTakesNoSeat) {
  const v1::PlanResponse fits = Must(Await(loop_, streams_.Plan(OpenOf("film"), 0)));
  EXPECT_TRUE(fits.fits());
  EXPECT_NEAR(static_cast<double>(fits.plan().buffer_bytes()), 20 * 3437.5, 100);
  broker_.is_full = true;
  const v1::PlanResponse refused = Must(Await(loop_, streams_.Plan(OpenOf("film"), 0)));
  EXPECT_FALSE(refused.fits());
  EXPECT_EQ(refused.refusal().resource(), "disk 1");
  EXPECT_THAT(broker_.reads, IsEmpty());
}

TEST_F(MediaStreamTest, AFileIsReadInSpareTimeAndIsNotPaced) {
  broker_.is_full = true;
  const auto file = Must(Await(loop_, streams_.OpenFile("ts", OpenOf("film"), 0)));
  EXPECT_EQ(PlayToEnd(*file), Numbers(0, 499));
  EXPECT_EQ(SecondsNow(), 0);
}

TEST_F(MediaStreamTest, WaitsForBytesThatAreLateAndLosesNone) {
  const auto stream = Must(Open(OpenOf("film")));
  last_read().SetSupply(FakeRead::Supply::kStalled);
  EXPECT_THAT(PlayFor(*stream, absl::Seconds(5)), IsEmpty());
  last_read().SetSupply(FakeRead::Supply::kFlowing);
  EXPECT_EQ(PlayToEnd(*stream), Numbers(0, 499));
}

TEST_F(MediaStreamTest, AStallIsCountedOnceIfItOutlastsTheLead) {
  for (const auto& [stall, counted] : {std::pair{0.9, 0}, {4.0, 1}}) {
    const auto stream = Must(Open(OpenOf("film")));
    PlayFor(*stream, absl::Seconds(5));
    loop_.RunFor(absl::Seconds(stall));  // As if the process had been stopped.
    PlayToEnd(*stream);
    EXPECT_EQ(last_read().late_deliveries, counted);
  }
}

TEST_F(MediaStreamTest, AViewerWhoStopsReadingOrPausesIsNotServedLate) {
  const auto stream = Must(Open(OpenOf("film")));
  ASSERT_OK(Await(loop_, stream->Next()));
  loop_.RunFor(absl::Seconds(8));
  PlayFor(*stream, absl::Seconds(2));
  stream->Pause();
  PlayFor(*stream, absl::Seconds(30));
  stream->Resume();
  PlayToEnd(*stream);
  EXPECT_EQ(last_read().late_deliveries, 0);
}

TEST_F(MediaStreamTest, ASeatThatEndsWakesTheViewerWithTheReason) {
  const auto stream = Must(Open(OpenOf("film")));
  last_read().SetSupply(FakeRead::Supply::kPlanning);
  Started next(loop_, stream->Next());
  EXPECT_FALSE(next.done());
  last_read().End(absl::DataLossError("two disks are gone"));
  EXPECT_THAT(next.Get(), Fails(StatusCode::kDataLoss, "two disks"));
  EXPECT_EQ(SecondsNow(), 0);
}

TEST_F(MediaStreamTest, APauseStopsTheOutputAndPutsTheRestOffByItsLength) {
  const auto stream = Must(Open(OpenOf("film")));
  const std::vector<int> before = PlayFor(*stream, absl::Seconds(5));
  stream->Pause();
  EXPECT_THAT(PlayFor(*stream, absl::Seconds(10)), IsEmpty());
  stream->Pause();  // A second pause must not shorten the first.
  loop_.RunFor(absl::Seconds(20));
  stream->Resume();
  EXPECT_EQ(PlayToEnd(*stream), Numbers(before.back() + 1, 499));
  EXPECT_NEAR(SecondsNow(), 50, 0.8);
}

TEST_F(MediaStreamTest, AResumeWithoutAPauseChangesNothing) {
  const auto stream = Must(Open(OpenOf("film")));
  PlayFor(*stream, absl::Seconds(5));
  stream->Resume();
  PlayToEnd(*stream);
  EXPECT_NEAR(SecondsNow(), 20, 0.8);
}

TEST_F(MediaStreamTest, ASeekKeepsTheSeatAndStartsAgainAtAKeyFrame) {
  const auto stream = Must(Open(OpenOf("film")));
  PlayFor(*stream, absl::Seconds(2));
  ASSERT_OK(Await(loop_, stream->Seek(absl::Seconds(17.5))));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(425, 499));
  EXPECT_EQ(broker_.reads.size(), 1);
}

TEST_F(MediaStreamTest, ASeekForgetsAnEarlierPause) {
  const auto stream = Must(Open(OpenOf("film")));
  stream->Pause();
  loop_.RunFor(absl::Seconds(100));
  ASSERT_OK(Await(loop_, stream->Seek(absl::Seconds(10.5))));
  EXPECT_TRUE(stream->paused());
  EXPECT_EQ(stream->position(), absl::Seconds(10.5));
  stream->Resume();
  PlayToEnd(*stream);
  EXPECT_NEAR(SecondsNow(), 110, 0.8);
}

TEST_F(MediaStreamTest, ASeekThatFailsLeavesTheRunPlaying) {
  const auto stream = Must(Open(OpenOf("film", 18)));
  EXPECT_THAT(Await(loop_, stream->Seek(absl::Seconds(99))), Fails(StatusCode::kOutOfRange, ""));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(450, 499));
}

TEST_F(MediaStreamTest, ASeekKeepsTheEndThatWasAskedFor) {
  v1::Open open = OpenOf("film");
  open.set_to_seconds(12);
  const auto stream = Must(Open(open));
  ASSERT_OK(Await(loop_, stream->Seek(absl::Seconds(10))));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(250, 299));
}

TEST_F(MediaStreamTest, TheTimeToBufferIsUnknownWhileASeekIsPlanned) {
  const auto stream = Must(Open(OpenOf("film")));
  EXPECT_EQ(stream->TimeToBuffer(), absl::Milliseconds(1200));
  loop_.RunFor(absl::Seconds(5));
  EXPECT_EQ(stream->TimeToBuffer(), absl::Milliseconds(200));
  last_read().SetSupply(FakeRead::Supply::kPlanning);
  EXPECT_EQ(stream->TimeToBuffer(), std::nullopt);
}

TEST_F(MediaStreamTest, FastForwardGivesKeyFramesInLessTime) {
  const auto stream = Must(Open(OpenOf("film", 0, 4)));
  EXPECT_THAT(last_read().request.job().demand().spans(), IsEmpty());
  EXPECT_EQ(PlayToEnd(*stream), Numbers(0, 475, 25));
  EXPECT_NEAR(SecondsNow(), 5, 0.8);
}

TEST_F(MediaStreamTest, FastForwardThinsOutToWhatTheSeatAffords) {
  const auto stream = Must(Open(OpenOf("film")));
  last_read().cost.visit_seconds = 1;
  ASSERT_OK(Await(loop_, stream->SetSpeed(4, absl::ZeroDuration())));
  EXPECT_THAT(PlayToEnd(*stream), ElementsAre(0, 100, 200, 300, 400));
}

TEST_F(MediaStreamTest, ARewindFromNoPlaceBeginsAtTheEnd) {
  const auto stream = Must(Open(OpenOf("film", 0, -4)));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(475, 0, -25));
}

TEST_F(MediaStreamTest, TheEndOfARewindDoesNotLimitPlayingForward) {
  v1::Open open = OpenOf("film", 18, -2);
  open.set_to_seconds(15);
  const auto stream = Must(Open(open));
  EXPECT_GE(PlayToEnd(*stream).back(), 375);
  ASSERT_OK(Await(loop_, stream->SetSpeed(0, absl::Seconds(16))));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(400, 499));
}

TEST_F(MediaStreamTest, SlowMotionHasEveryFrameAndIsPlannedAsItGoes) {
  const auto stream = Must(Open(OpenOf("film", 0, 0.25)));
  EXPECT_EQ(PlayToEnd(*stream), Numbers(0, 499));
  EXPECT_NEAR(SecondsNow(), 80, 1);
  EXPECT_GE(last_read().extensions, 3);
}

TEST_F(MediaStreamTest, AStepRunsAtOnceToItsFrameAndPausesThere) {
  const auto stream = Must(Open(OpenOf("film")));
  ASSERT_OK(Await(loop_, stream->Step(3, absl::Seconds(4.4))));
  EXPECT_TRUE(stream->stepping());
  const std::vector<int> frames = PlayFor(*stream, absl::ZeroDuration());
  ASSERT_FALSE(frames.empty());
  EXPECT_EQ(frames.front(), 100);
  EXPECT_GE(frames.back(), 113);
  EXPECT_LT(frames.back(), 125);
  EXPECT_EQ(stream->position(), absl::Milliseconds(4520));
  EXPECT_FALSE(stream->stepping());
  EXPECT_THAT(PlayFor(*stream, absl::Seconds(5)), IsEmpty());
}

TEST_F(MediaStreamTest, AStepNeedsAPictureAndIsBounded) {
  broker_.Store("radio", {.with_picture = false});
  const auto radio = Must(Open(OpenOf("radio")));
  EXPECT_THAT(Await(loop_, radio->Step(1, absl::ZeroDuration())),
              Fails(StatusCode::kFailedPrecondition, "no picture"));
  const auto film = Must(Open(OpenOf("film")));
  EXPECT_THAT(Await(loop_, film->Step(-100'001, absl::ZeroDuration())),
              Fails(StatusCode::kInvalidArgument, "100,000"));
  EXPECT_FALSE(film->paused());
}

TEST_F(MediaStreamTest, ABookmarkGoesOnWithNoFrameLostOrDoubledInTheOldSeat) {
  const auto first = Must(Open(OpenOf("film")));
  absl::Cord played;
  v1::Open open = OpenOf("film");
  open.set_bookmark(BookmarkAt(*first, absl::Seconds(7), played));
  const auto second = Must(Open(open));
  EXPECT_EQ(last_read().request.replaced_job_id(), Raw(first->seat()->id()));
  EXPECT_EQ(PlayToEnd(*second), Numbers(FramesIn(played).back() + 1, 499));
}

TEST_F(MediaStreamTest, ABookmarkIsRefusedForAnotherVersionOrSpeedOrIfDamaged) {
  const auto first = Must(Open(OpenOf("film")));
  absl::Cord played;
  v1::Open open = OpenOf("film", 0, 2);
  open.set_bookmark(BookmarkAt(*first, absl::Seconds(1), played));
  EXPECT_THAT(Open(open), Fails(StatusCode::kInvalidArgument, "normal speed"));
  open.set_speed(1);
  broker_.Store("film");
  EXPECT_THAT(Open(open), Fails(StatusCode::kFailedPrecondition, "replaced"));
  open.set_bookmark("\xff\xff");
  EXPECT_THAT(Open(open), Fails(StatusCode::kInvalidArgument, "damaged"));
}

TEST(BookmarkTest, AnAbsurdShiftOrAnUnknownVersionIsRefused) {
  Bookmark bookmark{ObjectId{3}, JobId{4}, v1::FORMAT_MP4, {.shift_microseconds = 5}};
  std::string bytes = EncodeBookmark(bookmark);
  EXPECT_EQ(DecodeBookmark(bytes).value().rest.shift_microseconds, 5);
  bytes += "\x08\x02";  // Field 1, the version, again.
  EXPECT_FALSE(DecodeBookmark(bytes).has_value());
  bookmark.rest.shift_microseconds = INT64_MIN;
  EXPECT_FALSE(DecodeBookmark(EncodeBookmark(bookmark)).has_value());
}

TEST_F(MediaStreamTest, ARecordingIsFollowedFromTheDisksIntoItsTailAndToItsEnd) {
  const PlayableTitle news = broker_.Record("news", absl::Seconds(5));
  const uint64_t on_disks = news.live->tail_begin();
  const auto stream = Must(Open(OpenOf("news")));
  EXPECT_TRUE(stream->run().follows_recording());
  std::vector<int> frames;
  for (int second = 6; second <= 20; ++second) {
    broker_.RecordUntil("news", absl::Seconds(second));
    std::ranges::copy(PlayFor(*stream, absl::Seconds(1)), std::back_inserter(frames));
  }
  EXPECT_FALSE(stream->finished());
  news.live->End();
  std::ranges::copy(PlayToEnd(*stream), std::back_inserter(frames));
  EXPECT_EQ(frames, Numbers(0, 499));
  EXPECT_EQ(last_read().spans.back().offset() + last_read().spans.back().length(), on_disks);
}

TEST_F(MediaStreamTest, AViewerAtTheLiveEdgeIsWokenWhenTheRecordingGrows) {
  broker_.Record("news", absl::Seconds(10.5));
  v1::Open open = OpenOf("news");
  open.set_live(true);
  const auto stream = Must(Open(open));
  EXPECT_EQ(stream->outline().start, absl::Seconds(10));
  PlayFor(*stream, absl::Seconds(10));
  Started next(loop_, stream->Next());
  loop_.RunFor(absl::Seconds(10));
  EXPECT_FALSE(next.done());
  broker_.RecordUntil("news", absl::Seconds(13));
  loop_.RunFor(absl::ZeroDuration());
  EXPECT_TRUE(next.done());
}

TEST_F(MediaStreamTest, ARecordingsSeatIsForTheRateThatItReserved) {
  broker_.Record("news", absl::Seconds(5));
  const auto stream = Must(Open(OpenOf("news")));
  EXPECT_EQ(last_read().request.job().bytes_per_second(), 1e6 / 8);
}

}  // namespace
}  // namespace ropewalk
