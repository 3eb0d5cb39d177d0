#include "client/policy/stripe_read.h"

#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class TwoPlusOne : public testing::Test {
 protected:
  using enum StripeRead::Outlook;

  const absl::Time now = absl::UnixEpoch();
  const absl::Time slot = now + absl::Seconds(5);
  StripeRead read{{.strands = {{0, slot}, {1, slot}, {2, slot}}}, {2, 1}};
  StripeRead::Outlooks outlooks{kGood, kGood, kGood};
};

TEST_F(TwoPlusOne, ParityIsNotReadWhileAllIsWell) {
  EXPECT_THAT(read.MembersToAsk(now, outlooks), ElementsAre(0, 1));
  read.RecordAnswer(0, absl::OkStatus());
  EXPECT_THAT(read.MembersToAsk(now, outlooks), IsEmpty());
  read.RecordAnswer(1, absl::OkStatus());
  EXPECT_TRUE(read.complete());
}

TEST_F(TwoPlusOne, SilentMemberIsStoodInForInTheStandbysOwnSlot) {
  read.MembersToAsk(now, outlooks);
  read.RecordAnswer(0, absl::OkStatus());
  EXPECT_EQ(read.NextStandbyTime(outlooks), slot);
  EXPECT_THAT(read.MembersToAsk(slot, outlooks), ElementsAre(2));
  read.RecordAnswer(2, absl::OkStatus());
  EXPECT_TRUE(read.complete());
}

TEST_F(TwoPlusOne, DiskThatGoesDownIsStoodInForAtOnce) {
  read.MembersToAsk(now, outlooks);
  outlooks[1] = kDown;
  EXPECT_THAT(read.MembersToAsk(now, outlooks), ElementsAre(2));
}

TEST_F(TwoPlusOne, DiskSetAsideIsAskedOnlyAsALastResort) {
  outlooks[0] = kDoubtful;
  EXPECT_THAT(read.MembersToAsk(slot, outlooks), ElementsAre(1, 2));
  read.RecordAnswer(1, absl::DataLossError("flipped"));
  EXPECT_THAT(read.MembersToAsk(slot, outlooks), ElementsAre(0));
  EXPECT_OK(read.Failure());
  read.RecordAnswer(0, absl::UnavailableError("gone"));
  EXPECT_THAT(read.Failure(), Fails(absl::StatusCode::kDataLoss, "gone; flipped"));
}

}  // namespace
}  // namespace ropewalk
