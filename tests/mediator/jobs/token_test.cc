// What a token's jobs may reserve, who may touch them, and what revoking the token does.
#include "mediator/service/caller_limits.h"
#include "tests/mediator/jobs/job_fixture.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class TokenJobs : public JobFixture {
 protected:
  uint64_t MakeToken(const std::string& name, double megabits, double valid_seconds = 0) {
    v1::CreateTokenRequest request;
    request.set_name(name);
    request.set_right(v1::EDITOR);
    request.set_bits_per_second(megabits * 1e6);
    request.set_valid_seconds(valid_seconds);
    return Must(mediator->tokens.CreateToken(request)).id();
  }
};

TEST_F(TokenJobs, ReserveUpToTheLimitAndGetItBackOnClosing) {
  const uint64_t token = MakeToken("studio", 16);
  const uint64_t first = Must(Open(Play(8, token))).job_id();
  ASSERT_OK(Open(Play(8, token)));
  EXPECT_EQ(RefusalOf(Open(Play(1, token)).status()).resource(), "token");
  EXPECT_OK(Open(Play(8, MakeToken("other", 8))));
  Close(first);
  EXPECT_OK(Open(Play(8, token)));
}

TEST_F(TokenJobs, BookingCountsOnceWhetherWaitingOrRecording) {
  const uint64_t token = MakeToken("studio", 16);
  wire::BookingRequest request = BookingIn(absl::Hours(1));
  request.set_token_id(token);
  const uint64_t booking = Book(request);
  EXPECT_EQ(RefusalOf(Open(Play(9, token)).status()).resource(), "token");
  ASSERT_OK(OpenBooked(booking));
  EXPECT_OK(Open(Play(8, token)));
  EXPECT_EQ(RefusalOf(jobs().bookings().Book(request).status()).resource(), "token");
}

TEST_F(TokenJobs, RevocationCancelsItsReadsButNotItsRecordingsOrOthersJobs) {
  const uint64_t token = MakeToken("studio", 0);
  const uint64_t read = Must(Open(Play(8, token))).job_id();
  const uint64_t recording = Must(Open(Record(8, token))).job_id();
  const uint64_t others = Must(Open(Play())).job_id();
  jobs().admin().CancelJobsOf(token);
  const wire::RenewResponse renewed = Renew({read, recording, others});
  EXPECT_THAT(renewed.cancelled_jobs(), ElementsAre(read));
  EXPECT_THAT(renewed.stopped_jobs(), IsEmpty());
}

TEST_F(TokenJobs, RevocationOutlivesTheMediator) {
  const uint64_t token = MakeToken("studio", 0);
  v1::RevokeTokenRequest request;
  request.set_name("studio");
  ASSERT_OK(mediator->tokens.RevokeToken(request));
  Restart();
  EXPECT_THAT(Must(jobs().keys().FetchKeys({})).revoked_tokens(), ElementsAre(token));
}

TEST_F(TokenJobs, TokenExpiresByTheCalendar) {
  MakeToken("studio", 0, /*valid_seconds=*/60);
  calendar.Advance(absl::Seconds(60));
  EXPECT_EQ(Must(mediator->tokens.ListTokens({})).tokens_size(), 1);
  calendar.Advance(absl::Seconds(1));
  EXPECT_EQ(Must(mediator->tokens.ListTokens({})).tokens_size(), 0);
}

TEST_F(TokenJobs, OnlyItsOwnTokenOrAnOperatorCancelsAJobOrABooking) {
  wire::BookingRequest booking = BookingIn(absl::Hours(1));
  booking.set_token_id(5);
  for (const uint64_t id : {Must(Open(Play(8, 5))).job_id(), Book(booking)}) {
    EXPECT_THAT(Cancel(id, 6), Fails(kPermissionDenied, "operator"));
    EXPECT_THAT(Listed(), testing::Contains(id));
    EXPECT_OK(Cancel(id, 5));
  }
  EXPECT_THAT(Listed(), IsEmpty());
}

TEST_F(TokenJobs, NativeClientOpensAsItsOwnTokenAndCannotCloseAnothersJob) {
  const rpc::Caller owner{rpc::AccessLevel::kViewer, 5};
  const rpc::Caller stranger{rpc::AccessLevel::kViewer, 6};
  wire::OpenReadRequest open = Play(8, stranger.token_id);
  ASSERT_OK(LimitToCaller(owner, jobs().admin(), open));
  wire::CloseRequest close;
  close.set_job_id(Must(Open(open)).job_id());
  EXPECT_THAT(LimitToCaller(stranger, jobs().admin(), close), Fails(kPermissionDenied, "another"));
  EXPECT_OK(LimitToCaller(owner, jobs().admin(), close));
}

}  // namespace
}  // namespace ropewalk
