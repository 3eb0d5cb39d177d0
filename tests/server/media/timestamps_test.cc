#include "server/media/index/timestamps.h"

#include <gmock/gmock.h>

namespace ropewalk::media {
namespace {

using testing::ElementsAre;
using testing::FieldsAre;
using testing::Optional;
using testing::Pair;

using DtsAndPts = std::vector<std::pair<int64_t, int64_t>>;

// Repairs the times of a picture track whose frames last 10 ticks.
DtsAndPts Repaired(DtsAndPts times, std::span<const int64_t> order_counts = {}) {
  StoredTrack track;
  track.set_kind(StoredTrack::VIDEO);
  std::vector<Packet> packets;
  packets.reserve(times.size());
  for (const auto& [dts, pts] : times) packets.push_back({.dts = dts, .pts = pts});
  RepairTimestamps(packets, track, 10, order_counts);
  for (size_t i = 0; i < times.size(); ++i) times[i] = {packets[i].dts, packets[i].pts};
  return times;
}

TEST(Timestamps, MissingTimesAreCountedFromTheirNeighbours) {
  EXPECT_THAT(Repaired({{kNoTime, kNoTime}, {50, 50}, {kNoTime, kNoTime}}),
              ElementsAre(Pair(40, 40), Pair(50, 50), Pair(60, 60)));
}

TEST(Timestamps, DecodingTimesAreDerivedFromReorderedShowingTimes) {
  EXPECT_THAT(Repaired({{kNoTime, 0}, {kNoTime, 30}, {kNoTime, 10}, {kNoTime, 20}}),
              ElementsAre(Pair(-10, 0), Pair(0, 30), Pair(10, 10), Pair(20, 20)));
}

TEST(Timestamps, PicturesWithoutShowingTimesGoByTheirOrderCounts) {
  EXPECT_THAT(Repaired({{0, kNoTime}, {10, kNoTime}, {20, kNoTime}}, std::vector<int64_t>{0, 4, 2}),
              ElementsAre(Pair(-10, 0), Pair(0, 20), Pair(10, 10)));
}

TEST(Timestamps, RepeatedTimesAreMovedByTheLeastThatSeparatesThem) {
  EXPECT_THAT(Repaired({{0, 0}, {10, 10}, {10, 10}, {30, 30}}),
              ElementsAre(Pair(0, 0), Pair(10, 10), Pair(11, 11), Pair(30, 30)));
  EXPECT_THAT(Repaired({{0, 30}, {10, 20}, {20, 30}}),
              ElementsAre(Pair(0, 30), Pair(10, 20), Pair(20, 31)));
}

TEST(Timestamps, AClockThatJumpsBackRunsOnAndItsTracksStayInStep) {
  int64_t program_shift = 0;
  ClockCorrector picture;
  ClockCorrector sound;
  Packet packets[] = {{.dts = 900'000, .pts = 900'000, .duration = 3600},
                      {.dts = 900'000, .pts = 900'000, .duration = 1920},
                      {.dts = 0, .pts = 0},
                      {.dts = 500, .pts = 500}};
  EXPECT_FALSE(picture.Correct(packets[0], true, program_shift));
  EXPECT_FALSE(sound.Correct(packets[1], true, program_shift));
  EXPECT_THAT(picture.Correct(packets[2], true, program_shift),
              Optional(FieldsAre(903'600, -903'600, true)));
  sound.Correct(packets[3], true, program_shift);
  EXPECT_EQ(packets[2].pts, 903'600);
  EXPECT_EQ(packets[3].pts, 904'100);
}

TEST(Timestamps, AHoleOfUnderTenSecondsIsKeptAndALongerOneClosed) {
  int64_t program_shift = 0;
  ClockCorrector clock;
  Packet packets[] = {{}, {.dts = 810'000, .pts = 810'000}, {.dts = 1'710'000, .pts = 1'710'000}};
  clock.Correct(packets[0], true, program_shift);
  EXPECT_THAT(clock.Correct(packets[1], true, program_shift),
              Optional(FieldsAre(0, 810'000, false)));
  EXPECT_THAT(clock.Correct(packets[2], true, program_shift),
              Optional(FieldsAre(810'000, 900'000, true)));
  EXPECT_EQ(packets[2].pts, 810'000);
}

TEST(Timestamps, SecondFieldIsShownJustAfterItsFirst) {
  StoredTrack track;
  track.set_kind(StoredTrack::VIDEO);
  track.mutable_codec()->set_name("h264");
  track.mutable_codec()->set_reorder_depth(2);
  std::vector<Packet> packets = {{.dts = 0, .pts = 80, .duration = 20},
                                 {.dts = kNoTime, .pts = kNoTime, .duration = 20},
                                 {.dts = 40, .pts = 40, .duration = 20},
                                 {.dts = kNoTime, .pts = kNoTime, .duration = 20}};
  RepairTimestamps(packets, track, 40);
  EXPECT_EQ(packets[1].pts, 100);
  EXPECT_EQ(packets[3].pts, 60);
}

}  // namespace
}  // namespace ropewalk::media
