#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/broker/playback/hls_sessions.h"
#include "server/media/codec/nal_units.h"
#include "tests/server/broker/playback_fixture.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

using absl::StatusCode;
using testing::HasSubstr;
using testing::Not;

// "long" has fifteen segments of 4 s.
class HlsSessionsTest : public PlaybackFixture {
 protected:
  HlsSessionsTest() { broker_.Store("long", {.length = absl::Seconds(60)}); }

  HlsRequest RequestFor(const std::string& file) {
    return {.title = title_,
            .file = file,
            .session = id_,
            .terms = {.format = format_},
            .token = 7,
            .query_for = [this](const std::string& id) { return "?session=" + (id_ = id); }};
  }
  absl::StatusOr<HlsFile> Get(const HlsRequest& request) {
    return Await(loop_, sessions_.Get(request));
  }
  absl::StatusOr<HlsFile> Get(const std::string& file) { return Get(RequestFor(file)); }
  std::string TextOf(const std::string& file) { return std::string(Must(Get(file)).bytes); }
  std::vector<int> Segment(int number) {
    return SampleFramesIn(TextOf(absl::StrCat("media-", number, ".ts")));
  }
  void Begin() { ASSERT_OK(Get("index.m3u8")); }
  FakeRead& seat() { return *broker_.reads.front(); }

  std::string title_ = "long";
  v1::Format format_ = v1::FORMAT_TS;
  std::string id_;  // The session that the last answer named.
  absl::Status takes_jobs_;
  size_t reported_ = 0;
  HlsSessions sessions_{loop_, broker_, broker_, [this] { return takes_jobs_; },
                        [this](size_t count) { reported_ = count; }};
};

TEST_F(HlsSessionsTest, TheMasterPlaylistTakesASeatAndNamesTheSession) {
  const std::string playlist = TextOf("index.m3u8");
  EXPECT_THAT(playlist, HasSubstr("\nmedia.m3u8?session=" + id_ + "\n"));
  EXPECT_TRUE(sessions_.Has(id_));
  EXPECT_EQ(seat().request.job().request_class(), v1::R_DL);
  EXPECT_TRUE(seat().request.job().reads_early());
  EXPECT_EQ(seat().spans.size(), 15);
  loop_.RunFor(absl::Seconds(1));
  EXPECT_EQ(reported_, 1);
}

TEST_F(HlsSessionsTest, ARefusedViewerLeavesNoSession) {
  broker_.is_full = true;
  EXPECT_TRUE(IsNotAdmitted(Get("index.m3u8").status()));
  loop_.RunFor(absl::Seconds(1));
  EXPECT_EQ(reported_, 0);
}

// A mediator of an earlier release knows nothing of the processor, and admits such a viewer.
TEST_F(HlsSessionsTest, AViewerWhoWasExpectedToBeRefusedIsPlannedForOnlyWhenItPlays) {
  broker_.is_too_busy = true;
  Begin();
  EXPECT_EQ(Segment(0), Numbers(0, 99));
  EXPECT_EQ(Segment(1), Numbers(100, 199));
  EXPECT_EQ(seat().seeks, 1);
}

TEST_F(HlsSessionsTest, AViewerAtTheTitlesPaceGetsEveryFrameInOneSeat) {
  Begin();
  for (int number = 0; number < 15; ++number, loop_.RunFor(absl::Seconds(4)))
    ASSERT_EQ(Segment(number), Numbers(100 * number, 100 * number + 99));
  EXPECT_EQ(broker_.reads.size(), 1);
  EXPECT_EQ(seat().seeks, 0);
  EXPECT_EQ(seat().late_deliveries, 0);
}

TEST_F(HlsSessionsTest, EachSegmentIsDueWholeBeforeAnEagerViewerCanNeedIt) {
  Begin();
  Segment(5);
  // The fake's origin is 1 s after a seek, and the viewer is held back until 0.6 s before that.
  EXPECT_DOUBLE_EQ(SecondsNow(), 0.4);
  ASSERT_EQ(seat().spans.size(), 10);
  for (size_t later = 0; later < 10; ++later) {
    const wire::Span& span = seat().spans[later];
    EXPECT_NEAR(span.from_seconds(), std::max(4.0 * static_cast<double>(later) - 0.7, 0.0), 1e-6);
    EXPECT_EQ(span.to_seconds(), span.from_seconds());
  }
}

TEST_F(HlsSessionsTest, AGreedyViewerReadsEachByteOnceInOneRunWithNoSeekAndNoOtherJob) {
  const PlayableTitle title = broker_.Store("long", {.length = absl::Minutes(4), .b_frames = 2});
  Begin();
  EXPECT_EQ(seat().spans.size(), 40);
  for (int number = 0; number < 60; ++number) ASSERT_EQ(Segment(number).size(), 100);
  uint64_t end = 0;
  for (const wire::Span& span : seat().spans)
    ASSERT_EQ(std::exchange(end, end + span.length()), span.offset());
  EXPECT_EQ(end, title.index->title_bytes());
  EXPECT_EQ(seat().seeks, 0);
  EXPECT_EQ(broker_.reads.size(), 1);
  EXPECT_LE(seat().extensions, 4);
}

TEST_F(HlsSessionsTest, OnABusyProcessorASegmentWaitsUntilShortlyBeforeItIsNeeded) {
  Begin();
  seat().has_spare_processor = false;
  ASSERT_EQ(Segment(0).size(), 100);
  const double started = SecondsNow();
  ASSERT_EQ(Segment(1).size(), 100);
  EXPECT_NEAR(SecondsNow() - started, 2, 0.11);
  seat().has_spare_processor = true;
  ASSERT_EQ(Segment(2).size(), 100);
  EXPECT_NEAR(SecondsNow() - started, 2, 0.11);
  EXPECT_EQ(seat().late_deliveries, 0);
}

TEST_F(HlsSessionsTest, AViewerWhoScrubsIsServedInSpareTime) {
  Begin();
  for (int number = 12; number > 0; number -= 2) ASSERT_EQ(Segment(number).front(), 100 * number);
  EXPECT_EQ(seat().seeks, 4);
  ASSERT_EQ(broker_.reads.size(), 3);
  EXPECT_EQ(last_read().request.job().request_class(), v1::R_NN);
  EXPECT_EQ(last_read().request.job().token_id(), 7);
  EXPECT_EQ(broker_.open_reads(), 1);
}

TEST_F(HlsSessionsTest, WithNoSpareTimeAScrubberIsServedInTheSeatOnceItMaySeekAgain) {
  broker_.has_spare_time = false;
  Begin();
  for (int number = 12; number > 4; number -= 2) Segment(number);
  EXPECT_EQ(Segment(4), Numbers(400, 499));
  EXPECT_DOUBLE_EQ(SecondsNow(), 4.4);
  EXPECT_EQ(broker_.open_reads(), 1);
  EXPECT_EQ(seat().late_deliveries, 0);
}

TEST_F(HlsSessionsTest, ASegmentThatTakesLongIsAnnouncedAndThenPaddedToItsLength) {
  for (const v1::Format format : {v1::FORMAT_TS, v1::FORMAT_MP4}) {
    format_ = format;
    id_.clear();
    Begin();
    const std::string name = format == v1::FORMAT_TS ? "media-3.ts" : "media-3.m4s";
    const std::string exact = TextOf(name);
    last_read().SetSupply(FakeRead::Supply::kStalled);
    const absl::Time asked_at = loop_.Now();
    const HlsFile announced = Must(Get(name));
    EXPECT_EQ(loop_.Now() - asked_at, absl::Seconds(5));
    last_read().SetSupply(FakeRead::Supply::kFlowing);
    const std::string padded(Must(Await(loop_, announced.await_bytes())));
    ASSERT_EQ(padded.size(), announced.length);
    ASSERT_TRUE(padded.starts_with(exact));
    const std::string filler = padded.substr(exact.size());
    if (format == v1::FORMAT_TS) {
      ASSERT_EQ(filler.size() % 188, 0);
      for (size_t at = 0; at < filler.size(); at += 188)
        ASSERT_EQ(filler.substr(at, 3), "\x47\x1f\xff");
    } else {
      absl::string_view box = filler;
      EXPECT_EQ(media::ConsumeNumber(box, 4), filler.size());
      EXPECT_EQ(box.substr(0, 4), "free");
    }
  }
}

TEST_F(HlsSessionsTest, ASegmentIsLateOnlyOnceTheViewerHasRunDry) {
  Begin();
  Segment(0);
  const auto fetch_after = [&](const char* name, absl::Duration stall) {
    seat().SetSupply(FakeRead::Supply::kStalled);
    Started answer(loop_, sessions_.Get(RequestFor(name)));
    loop_.RunFor(stall);
    seat().SetSupply(FakeRead::Supply::kFlowing);
    EXPECT_OK(answer.Get());
  };
  fetch_after("media-1.ts", absl::Seconds(3.9));
  EXPECT_EQ(seat().late_deliveries, 0);
  fetch_after("media-2.ts", absl::Seconds(4.5));
  EXPECT_EQ(seat().late_deliveries, 1);
  Segment(3);
  loop_.RunFor(absl::Seconds(20));  // A viewer who pauses is not late.
  Segment(4);
  EXPECT_EQ(seat().late_deliveries, 1);
  fetch_after("media-9.ts", absl::Seconds(2));  // A slow seek is.
  EXPECT_EQ(seat().late_deliveries, 2);
}

TEST_F(HlsSessionsTest, AHeaderThatNeedsTheTitlesBytesIsReadWithTheFirstSegment) {
  format_ = v1::FORMAT_MP4;
  Begin();
  EXPECT_THAT(TextOf("media.mp4"), HasSubstr("avcC"));
  EXPECT_EQ(SampleFramesIn(TextOf("media-0.m4s")), Numbers(0, 99));
  EXPECT_EQ(seat().seeks, 0);
}

TEST_F(HlsSessionsTest, AHeaderThatTheIndexDescribesWaitsForNoDisk) {
  const std::string record(
      "\1\x42\xc0\x0d\xff\xe1\0\x08\x67\x42\xc0\x0d\xda\x05\x07\xe4\1\0\4\x68\xce\x3c\x80", 23);
  const SampleTitle sample = MakeSampleTitle();
  media::StoredIndex index = sample.index->Store(sample.bytes.size());
  index.mutable_tracks(0)->mutable_codec()->set_extradata(record);
  broker_.StoreSample("long", WithIndex(sample, index));
  format_ = v1::FORMAT_MP4;
  Begin();
  seat().SetSupply(FakeRead::Supply::kStalled);
  EXPECT_THAT(TextOf("media.mp4"), HasSubstr("avcC" + record));
}

TEST_F(HlsSessionsTest, RequestsAtOnceTakeTurnsInTheSeat) {
  Begin();
  seat().SetSupply(FakeRead::Supply::kStalled);
  Started first(loop_, sessions_.Get(RequestFor("media-0.ts")));
  Started second(loop_, sessions_.Get(RequestFor("media-7.ts")));
  seat().SetSupply(FakeRead::Supply::kFlowing);
  EXPECT_EQ(FramesIn(Must(first.Get()).bytes), Numbers(0, 99));
  EXPECT_EQ(FramesIn(Must(second.Get()).bytes), Numbers(700, 799));
}

TEST_F(HlsSessionsTest, EightAnswersThatAreStillBeingSentShutOutANinth) {
  Begin();
  std::vector<HlsFile> unsent;
  while (unsent.size() < 8) unsent.push_back(Must(Get("media.m3u8")));
  EXPECT_THAT(Get("media.m3u8"), Fails(StatusCode::kUnavailable, "8 requests"));
  unsent.pop_back();
  EXPECT_OK(Get("media.m3u8"));
}

TEST_F(HlsSessionsTest, ASilentViewersSeatIsFreedAfter25Seconds) {
  Begin();
  loop_.RunFor(absl::Seconds(20));
  ASSERT_OK(Get("media.m3u8"));
  loop_.RunFor(absl::Seconds(24.9));
  EXPECT_EQ(broker_.open_reads(), 1);
  loop_.RunFor(absl::Seconds(1));
  EXPECT_EQ(broker_.open_reads(), 0);
  EXPECT_EQ(reported_, 0);
}

TEST_F(HlsSessionsTest, ASessionDoesNotLapseWhileAnAnswerIsBeingSent) {
  std::optional<HlsFile> unsent = Must(Get("index.m3u8"));
  loop_.RunFor(absl::Minutes(10));
  unsent.reset();
  loop_.RunFor(absl::Seconds(24));
  EXPECT_TRUE(sessions_.Has(id_));
}

TEST_F(HlsSessionsTest, ALapsedSessionIsAdmittedAgainUnderItsId) {
  Begin();
  const std::string id = id_;
  loop_.RunFor(absl::Minutes(1));
  EXPECT_EQ(Segment(3), Numbers(300, 399));
  EXPECT_EQ(id_, id);
  EXPECT_EQ(broker_.reads.size(), 2);
  EXPECT_EQ(last_read().seeks, 0);
}

TEST_F(HlsSessionsTest, ALapsedSessionNeverGetsAnotherVersionsSegments) {
  Begin();
  loop_.RunFor(absl::Minutes(1));
  broker_.Store("long");
  EXPECT_THAT(Get("media-0.ts"), Fails(StatusCode::kNotFound, "has been replaced"));
}

TEST_F(HlsSessionsTest, ASessionServesOnlyItsOwnTitleTokenAndFormat) {
  Begin();
  std::vector<HlsRequest> requests(3, RequestFor("media.m3u8"));
  requests[0].title = "film";
  requests[1].token = 8;
  requests[2].terms.format = v1::FORMAT_MP4;
  for (const HlsRequest& request : requests)
    EXPECT_THAT(Get(request), Fails(StatusCode::kInvalidArgument, "another title"));
}

TEST_F(HlsSessionsTest, AMadeUpIdIsRefused) {
  for (const std::string& id : {std::string("abc"), std::string(32, '"')}) {
    id_ = id;
    EXPECT_THAT(Get("media.m3u8"), Fails(StatusCode::kInvalidArgument, "not one from"));
  }
}

TEST_F(HlsSessionsTest, OnlyItsOwnTokenCanEndASession) {
  Begin();
  sessions_.End(id_, 8);
  EXPECT_EQ(broker_.open_reads(), 1);
  sessions_.End(id_, 7);
  EXPECT_EQ(broker_.open_reads(), 0);
}

TEST_F(HlsSessionsTest, ACancelledViewerStaysOutForAsLongAsItKeepsAsking) {
  Begin();
  seat().End(absl::CancelledError("an operator"));
  for (int tries = 0; tries < 5; ++tries, loop_.RunFor(absl::Seconds(20)))
    EXPECT_THAT(Get("media-0.ts"), Fails(StatusCode::kCancelled, "an operator"));
}

TEST_F(HlsSessionsTest, ASeatThatWasLostIsReplaced) {
  Begin();
  seat().End(absl::AbortedError("the lease ran out"));
  EXPECT_EQ(Segment(0), Numbers(0, 99));
  EXPECT_EQ(broker_.open_reads(), 1);
}

TEST_F(HlsSessionsTest, ADrainingBrokerServesItsSessionsAndAdmitsNoMore) {
  Begin();
  takes_jobs_ = absl::UnavailableError("draining");
  EXPECT_OK(Get("media-0.ts"));
  id_.clear();
  EXPECT_THAT(Get("index.m3u8"), Fails(StatusCode::kUnavailable, "draining"));
}

TEST_F(HlsSessionsTest, FilesThatNoPlaylistNamesAreNotFound) {
  Begin();
  for (const char* file :
       {"media-15.ts", "media--1.ts", "media-0.m4s", "media.mp4", "key-60.ts", ""})
    EXPECT_THAT(Get(file), Fails(StatusCode::kNotFound, "no playlist names")) << file;
}

TEST_F(HlsSessionsTest, AKeyFramesFileHasThatFrameAlone) {
  Begin();
  EXPECT_EQ(SampleFramesIn(TextOf("key-59.ts")), std::vector{1475});
}

TEST_F(HlsSessionsTest, TransportStreamSegmentsEndWithTheirCountersAtZero) {
  Begin();
  EXPECT_EQ(TextOf("media-2.ts").size() % (size_t{16} * 188), 0);
}

TEST_F(HlsSessionsTest, AnMp4HeaderHasNoFramesAndASegmentHasNoHeader) {
  format_ = v1::FORMAT_MP4;
  Begin();
  EXPECT_THAT(TextOf("media.mp4"), testing::AllOf(HasSubstr("moov"), Not(HasSubstr("moof"))));
  const HlsFile segment = Must(Get("media-1.m4s"));
  EXPECT_EQ(segment.type, HlsFile::Type::kMp4);
  EXPECT_THAT(std::string(segment.bytes), Not(HasSubstr("moov")));
  EXPECT_EQ(FramesIn(segment.bytes), Numbers(100, 199));
}

TEST_F(HlsSessionsTest, ARecordingsFirstPlaylistWaitsForASegment) {
  title_ = "news";
  broker_.Record("news", absl::Seconds(1));
  Started playlist(loop_, sessions_.Get(RequestFor("index.m3u8")));
  loop_.RunFor(absl::Seconds(2));
  EXPECT_FALSE(playlist.done());
  broker_.RecordUntil("news", absl::Seconds(5));
  EXPECT_OK(playlist.Get());
  EXPECT_EQ(SecondsNow(), 2);
}

TEST_F(HlsSessionsTest, ARecordingsPlaylistGrowsAndThenEnds) {
  title_ = "news";
  const PlayableTitle news = broker_.Record("news", absl::Seconds(5));
  Begin();
  EXPECT_THAT(TextOf("media.m3u8"), Not(HasSubstr("media-2.ts")));
  broker_.RecordUntil("news", absl::Seconds(9));
  EXPECT_THAT(TextOf("media.m3u8"),
              testing::AllOf(HasSubstr("media-2.ts"), Not(HasSubstr("ENDLIST"))));
  EXPECT_EQ(Segment(2), Numbers(100, 149));  // Half of it is on the disks, and half in the tail.
  news.live->End();
  EXPECT_THAT(TextOf("media.m3u8"), HasSubstr("#EXT-X-ENDLIST"));
}

}  // namespace
}  // namespace ropewalk
