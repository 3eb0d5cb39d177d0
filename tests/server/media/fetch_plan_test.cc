#include "server/media/packaging/fetch_plan.h"

#include "tests/server/media/sample_checks.h"

namespace ropewalk::media {
namespace {

using absl::Milliseconds;
using testing::ElementsAre;
using testing::FieldsAre;

// Returns a track with a packet of `bytes` at each offset, `milliseconds` apart.
Track TrackAt(const std::vector<uint64_t>& offsets, uint32_t bytes, int64_t milliseconds) {
  Track track;
  track.stored.mutable_time_base()->set_numerator(1);
  track.stored.mutable_time_base()->set_denominator(1000);
  track.packets.reserve(offsets.size());
  for (const uint64_t offset : offsets) {
    const int64_t time = std::ssize(track.packets) * milliseconds;
    track.packets.push_back(
        {.dts = time, .pts = time, .offset = offset, .extent = bytes, .size = bytes});
  }
  return track;
}

TrackRun WholeRun(const Track& track) { return {.track = &track, .end = track.packets.size()}; }

TEST(FetchPlan, AnInterleavedTitleIsReadOnceAndInOrder) {
  const SampleTitle title = MakeSampleTitle();
  const auto& tracks = title.index->tracks();
  uint64_t reached = 0;
  for (const Fetch& fetch :
       PlanFetches({.runs = {WholeRun(tracks[0]), WholeRun(tracks[1])}}).fetches) {
    EXPECT_EQ(fetch.offset, reached);
    reached += fetch.length;
  }
  EXPECT_EQ(reached, 500 * 100 + 938 * 20);
}

TEST(FetchPlan, ABatchHoldsThePacketsOf300Milliseconds) {
  const Track track = TrackAt({0, 10, 20, 30, 40, 50, 60}, 10, 100);
  const FetchPlan plan = PlanFetches({.runs = {WholeRun(track)}});
  EXPECT_THAT(plan.batches,
              ElementsAre(FieldsAre(Milliseconds(0), 3, 1), FieldsAre(Milliseconds(300), 3, 2),
                          FieldsAre(Milliseconds(600), 1, 3)));
  EXPECT_THAT(plan.fetches[1], FieldsAre(30, 30, Milliseconds(300)));
}

TEST(FetchPlan, AGapOfUpTo256KiBIsReadThrough) {
  const Track track = TrackAt({0, 10 + 262'144, 20 + 2 * 262'144 + 1}, 10, 1);
  EXPECT_THAT(
      PlanFetches({.runs = {WholeRun(track)}}).fetches,
      ElementsAre(FieldsAre(0, 262'164, Milliseconds(0)), FieldsAre(524'309, 10, Milliseconds(0))));
}

TEST(FetchPlan, ASparsePlanReadsThroughNoGap) {
  const Track track = TrackAt({0, 10, 21}, 10, 1);
  EXPECT_THAT(PlanFetches({.runs = {WholeRun(track)}}, /*sparse=*/true).fetches,
              ElementsAre(FieldsAre(0, 20, Milliseconds(0)), FieldsAre(21, 10, Milliseconds(0))));
}

TEST(FetchPlan, TracksThatLieApartAreReadEachInItsPlace) {
  const Track first = TrackAt({0, 10}, 10, 400);
  const Track second = TrackAt({9'000'000, 9'000'005}, 5, 400);
  EXPECT_THAT(
      PlanFetches({.runs = {WholeRun(first), WholeRun(second)}}).fetches,
      ElementsAre(FieldsAre(0, 10, Milliseconds(0)), FieldsAre(9'000'000, 5, Milliseconds(0)),
                  FieldsAre(10, 10, Milliseconds(400)),
                  FieldsAre(9'000'005, 5, Milliseconds(400))));
}

TEST(FetchPlan, BytesThatWereReadThroughAreHeldForALaterBatch) {
  const Track picture = TrackAt({0, 100}, 10, 1);
  const Track sound = TrackAt({10, 20, 30}, 10, 400);
  const FetchPlan plan = PlanFetches({.runs = {WholeRun(picture), WholeRun(sound)}});
  EXPECT_THAT(plan.fetches, ElementsAre(FieldsAre(0, 110, Milliseconds(0))));
  EXPECT_THAT(plan.last_batch, ElementsAre(2));
}

TEST(FetchPlan, BytesAreFetchedAgainRatherThanHeldForOverTwelveBatches) {
  const Track track = TrackAt(std::vector<uint64_t>(14, 0), 10, 1000);
  const FetchPlan plan = PlanFetches({.runs = {WholeRun(track)}});
  EXPECT_THAT(plan.fetches,
              ElementsAre(FieldsAre(0, 10, Milliseconds(0)), FieldsAre(0, 10, absl::Seconds(12))));
  EXPECT_THAT(plan.last_batch, ElementsAre(11, 13));
}

TEST(FetchPlan, ABatchEndsEarlyAt8MiB) {
  const Track track = TrackAt({0, 4 << 20, 8 << 20}, 4 << 20, 1);
  EXPECT_THAT(PlanFetches({.runs = {WholeRun(track)}}).batches,
              ElementsAre(FieldsAre(Milliseconds(0), 2, 1), FieldsAre(Milliseconds(2), 1, 2)));
}

TEST(FetchPlan, TimesCountFromTheStartAndNothingIsDueTooSoon) {
  const Track track = TrackAt({0, 10, 20, 30}, 10, 1000);
  const Selection selection = {.start = absl::Seconds(1), .runs = {WholeRun(track)}};
  EXPECT_THAT(
      PlanFetches(selection, false, Milliseconds(800)).fetches,
      ElementsAre(FieldsAre(0, 30, Milliseconds(800)), FieldsAre(30, 10, absl::Seconds(2))));
}

}  // namespace
}  // namespace ropewalk::media
