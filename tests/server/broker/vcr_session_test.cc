#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "google/protobuf/text_format.h"
#include "server/broker/playback/vcr_session.h"
#include "tests/server/broker/playback_fixture.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;

// Plays "film" to a viewer who takes every output as soon as there is one.
class VcrSessionTest : public PlaybackFixture {
 protected:
  VcrSessionTest() : session_(Must(Open(OpenOf("film")))) { Spawn(loop_, Watch()); }

  Task<> Watch() {
    for (;;) {
      VcrSession::MaybeOutput output = co_await session_.Next();
      if (!output.ok() || !output->has_value()) {
        ending_ = output.status();
        co_return;
      }
      const v1::PlayResponse& response = (*output)->response;
      data_[response.epoch()].Append((*output)->data);
      if (response.event_case() != v1::PlayResponse::EVENT_NOT_SET) events_.push_back(response);
    }
  }

  // `command` is in protobuf's text format.
  void Send(const std::string& command) {
    v1::PlayRequest request;
    ASSERT_TRUE(google::protobuf::TextFormat::ParseFromString(command, &request));
    Spawn(loop_, session_.inbox()->Deliver(request));
    loop_.RunFor(absl::ZeroDuration());
  }
  void Pass(double seconds) { loop_.RunFor(absl::Seconds(seconds)); }

  // Returns each event so far as its epoch and its name.
  std::vector<std::string> EventNames() const {
    std::vector<std::string> names;
    names.reserve(events_.size());
    for (const v1::PlayResponse& event : events_) {
      const auto* field = v1::PlayResponse::descriptor()->FindFieldByNumber(event.event_case());
      names.push_back(absl::StrCat(event.epoch(), " ", field->name()));
    }
    return names;
  }

  VcrSession session_;
  std::vector<v1::PlayResponse> events_;
  std::map<uint32_t, absl::Cord> data_;  // By epoch.
  std::optional<absl::Status> ending_;
};

TEST_F(VcrSessionTest, StartsPlaysAndEndsButKeepsTheSeat) {
  Pass(60);
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "0 ended"));
  EXPECT_EQ(FramesIn(data_[0]), Numbers(0, 499));
  EXPECT_NEAR(events_.back().position_seconds(), 20, 0.05);
  EXPECT_EQ(ending_, std::nullopt);
  EXPECT_EQ(broker_.open_reads(), 1);
}

TEST_F(VcrSessionTest, StartedDescribesTheRun) {
  Pass(0);
  Send("speed { speed: 2 from_seconds: 10.5 }");
  const v1::PlayResponse::Started& started = events_.back().started();
  EXPECT_EQ(started.job_id(), 1);
  EXPECT_EQ(started.format(), v1::FORMAT_TS);
  EXPECT_EQ(started.speed(), 2);
  EXPECT_NEAR(started.duration_seconds(), 5, 0.05);
  EXPECT_EQ(started.show_from_seconds(), 10.5);
  EXPECT_DOUBLE_EQ(started.buffer_seconds(), 1.2);
  EXPECT_EQ(events_.back().position_seconds(), 10);
}

TEST_F(VcrSessionTest, AViewerWhoSendsNoMoreIsPlayedToTheEnd) {
  session_.inbox()->Close();
  Pass(10);
  EXPECT_EQ(ending_, std::nullopt);
  Pass(11);
  EXPECT_EQ(ending_, absl::OkStatus());
  EXPECT_EQ(FramesIn(data_[0]).size(), 500);
}

TEST_F(VcrSessionTest, AViewerWhoLeavesItPausedEndsItAtOnce) {
  Send("pause {}");
  session_.inbox()->Close();
  Pass(0);
  EXPECT_EQ(ending_, absl::OkStatus());
}

TEST_F(VcrSessionTest, PauseAndResumeAreAnsweredInTheSameEpoch) {
  Pass(3);
  Send("pause {}");
  const size_t bytes = data_[0].size();
  Pass(30);
  EXPECT_EQ(data_[0].size(), bytes);
  Send("resume {}");
  Pass(30);
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "0 paused", "0 resumed", "0 ended"));
  EXPECT_EQ(FramesIn(data_[0]), Numbers(0, 499));
}

TEST_F(VcrSessionTest, ASeekBeginsAnEpochWithNothingOfTheLastInIt) {
  Pass(3);
  Send("seek { to_seconds: 15 }");
  Pass(30);
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "1 started", "1 ended"));
  EXPECT_EQ(FramesIn(data_[1]), Numbers(375, 499));
}

TEST_F(VcrSessionTest, ASeekAfterTheEndPlaysAgain) {
  Pass(30);
  Send("seek { to_seconds: 19 }");
  Pass(5);
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "0 ended", "1 started", "1 ended"));
}

TEST_F(VcrSessionTest, ASeekThatFailsHasAnEmptyEpochAndKeepsTheSeatForAnother) {
  Pass(3);
  Send("seek { to_seconds: 500 }");
  Pass(5);
  Send("seek { to_seconds: -1 }");
  Send("seek { to_seconds: 19 }");
  Pass(5);
  EXPECT_THAT(EventNames(),
              ElementsAre("0 started", "1 seek_failed", "2 seek_failed", "3 started", "3 ended"));
  EXPECT_THAT(events_[1].seek_failed().reason(), testing::HasSubstr("past the end"));
  EXPECT_TRUE(data_[1].empty());
  EXPECT_EQ(FramesIn(data_[3]), Numbers(475, 499));
}

TEST_F(VcrSessionTest, ACommandWaitsUntilTheEpochBeforeItHasStarted) {
  Pass(1);
  last_read().SetSupply(FakeRead::Supply::kPlanning);
  Send("seek { to_seconds: 5 }");
  Send("seek { to_seconds: 9 }");
  Pass(2);
  EXPECT_EQ(last_read().seeks, 1);
  last_read().SetSupply(FakeRead::Supply::kFlowing);
  Pass(0);
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "1 started", "2 started"));
}

TEST_F(VcrSessionTest, ASpeedWithNoPlaceGoesOnFromWhereTheOutputIs) {
  Pass(8);
  Send("speed { speed: -2 }");
  Pass(30);
  EXPECT_EQ(FramesIn(data_[1]), Numbers(175, 0, -25));
  EXPECT_NEAR(events_.back().position_seconds(), 0, 0.05);
}

TEST_F(VcrSessionTest, StepsFollowOneAnotherAFrameAtATime) {
  Pass(0);
  Send("step { frames: 1 from_seconds: 2 }");
  Send("step { frames: 1 }");
  Send("step { frames: -3 }");
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "1 started", "1 paused", "2 started",
                                        "2 paused", "3 started", "3 paused"));
  EXPECT_DOUBLE_EQ(events_[2].position_seconds(), 2.04);
  EXPECT_DOUBLE_EQ(events_[4].position_seconds(), 2.08);
  EXPECT_DOUBLE_EQ(events_[6].position_seconds(), 1.96);
  EXPECT_THAT(FramesIn(data_[3]), testing::Contains(49));
}

TEST_F(VcrSessionTest, AResumeDuringAStepPlaysOnWithoutAPaused) {
  Pass(0);
  last_read().SetSupply(FakeRead::Supply::kStalled);
  Send("step { frames: 1 from_seconds: 18.5 }");
  Send("resume {}");
  last_read().SetSupply(FakeRead::Supply::kFlowing);
  Pass(10);
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "1 started", "1 resumed", "1 ended"));
  EXPECT_EQ(FramesIn(data_[1]), Numbers(450, 499));
}

TEST_F(VcrSessionTest, ADrainIsAnnouncedOnceAndTheStreamGoesOn) {
  Pass(2);
  last_read().AskToMove();
  Pass(30);
  EXPECT_THAT(EventNames(), ElementsAre("0 started", "0 draining", "0 ended"));
  EXPECT_EQ(FramesIn(data_[0]).size(), 500);
}

TEST_F(VcrSessionTest, ASecondOpenIsAnError) {
  Send("open { name: 'film' }");
  EXPECT_THAT(ending_.value(), Fails(absl::StatusCode::kInvalidArgument, "after `open`"));
}

TEST_F(VcrSessionTest, ACancelledSeatEndsEvenAPausedSession) {
  Send("pause {}");
  last_read().End(absl::CancelledError("an operator"));
  Pass(0);
  EXPECT_THAT(ending_.value(), Fails(absl::StatusCode::kCancelled, "an operator"));
}

TEST(VcrInboxTest, HoldsItsSenderBackUntilTheCommandIsPickedUpOrItCloses) {
  ModelledLoop loop;
  VcrInbox inbox(std::make_shared<Signal>());
  const auto deliver = [](VcrInbox& to) -> Task<bool> {
    co_await to.Deliver(v1::PlayRequest());
    co_return true;
  };
  Started first(loop, deliver(inbox));
  EXPECT_FALSE(first.done());
  EXPECT_TRUE(inbox.PickUp().has_value());
  EXPECT_FALSE(inbox.PickUp().has_value());
  EXPECT_TRUE(first.Get());
  Started second(loop, deliver(inbox));
  inbox.Close();
  EXPECT_TRUE(second.Get());
}

}  // namespace
}  // namespace ropewalk
