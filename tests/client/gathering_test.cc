#include "client/transfer/gathering.h"

#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class TwoPlusOne : public testing::Test {
 protected:
  using enum Gathering::Outlook;

  const absl::Time now = absl::UnixEpoch();
  const absl::Time slot = now + absl::Seconds(5);
  Gathering gathering{{2, 1}, {slot, slot, slot}};
  std::vector<Gathering::Outlook> outlooks{kGood, kGood, kGood};
};

TEST_F(TwoPlusOne, ParityIsNotReadWhileAllIsWell) {
  EXPECT_THAT(gathering.Due(now, outlooks), ElementsAre(0, 1));
  gathering.Heard(0, absl::Cord("a"));
  EXPECT_THAT(gathering.Due(now, outlooks), IsEmpty());
  gathering.Heard(1, absl::Cord("b"));
  EXPECT_TRUE(gathering.complete());
}

TEST_F(TwoPlusOne, SilentMemberIsStoodInForInTheStandbysOwnSlot) {
  gathering.Due(now, outlooks);
  gathering.Heard(0, absl::Cord("a"));
  EXPECT_EQ(gathering.NextDue(outlooks), slot);
  EXPECT_THAT(gathering.Due(slot, outlooks), ElementsAre(2));
  gathering.Heard(2, absl::Cord("p"));
  EXPECT_TRUE(gathering.complete());
}

TEST_F(TwoPlusOne, DiskThatGoesDownIsStoodInForAtOnce) {
  gathering.Due(now, outlooks);
  outlooks[1] = kDown;
  EXPECT_THAT(gathering.Due(now, outlooks), ElementsAre(2));
}

TEST_F(TwoPlusOne, DiskSetAsideIsAskedOnlyAsALastResort) {
  outlooks[0] = kDoubtful;
  EXPECT_THAT(gathering.Due(slot, outlooks), ElementsAre(1, 2));
  gathering.Heard(1, absl::DataLossError("flipped"));
  EXPECT_THAT(gathering.Due(slot, outlooks), ElementsAre(0));
  EXPECT_OK(gathering.Failure());
  gathering.Heard(0, absl::UnavailableError("gone"));
  EXPECT_THAT(gathering.Failure(), Fails(absl::StatusCode::kDataLoss, "gone; flipped"));
}

}  // namespace
}  // namespace ropewalk
