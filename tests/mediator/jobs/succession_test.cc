// Jobs that outlive their mediator, and what the next one holds back until they have been resumed.
#include "tests/mediator/jobs/job_fixture.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Succession : public JobFixture {
 protected:
  void SetUp() override { ASSERT_OK(mediator->consumers.Register(Play().job().consumer())); }

  void FailOver() {
    Restart();
    Heartbeat();
  }

  absl::StatusOr<wire::ResumeResponse> Resume(const wire::OpenedJob& job,
                                              std::optional<uint64_t> sealed_bytes = {}) {
    wire::ResumeRequest request;
    wire::ResumeRequest::Job& resumed = *request.add_jobs();
    resumed.set_charter(job.charter());
    if (sealed_bytes) {
      resumed.mutable_seal()->set_job_id(job.job_id());
      resumed.mutable_seal()->set_size_bytes(*sealed_bytes);
    }
    return jobs().resumer().Resume(request);
  }
};

TEST_F(Succession, ResumedReadHasItsSeatAgainAndIsAskedToFollow) {
  const wire::OpenedJob job = Must(Open(Play()));
  const double seat = Reserved();
  FailOver();
  EXPECT_THAT(SeekToEnd(job.job_id()), Fails(kUnavailable, "not heard of the job yet"));
  for (int repeat = 0; repeat < 2; ++repeat) {
    EXPECT_TRUE(Must(Resume(job)).resumed_jobs().contains(job.job_id()));
    EXPECT_EQ(Reserved(), seat);
  }
  EXPECT_THAT(Renew({job.job_id()}).moved_jobs(), ElementsAre(job.job_id()));
  EXPECT_OK(SeekToEnd(job.job_id()));
}

TEST_F(Succession, NothingIsAdmittedUntilEveryConsumerHasResumedItsJobs) {
  const wire::OpenedJob job = Must(Open(Play()));
  FailOver();
  EXPECT_FALSE(Renew({job.job_id()}).ready());
  EXPECT_THAT(Open(Play()), Fails(kUnavailable, "learning"));
  EXPECT_THAT(Open(Put(kMiB)), Fails(kUnavailable, "learning"));
  EXPECT_THAT(Open(Record()), Fails(kUnavailable, "learning"));
  EXPECT_THAT(jobs().bookings().Book(BookingIn(absl::Hours(1))), Fails(kUnavailable, "learning"));
  EXPECT_EQ(Must(jobs().keys().FetchKeys({})).term(), 0) << "the job's ticket must stay good";
  ASSERT_OK(Resume(job));
  Renew({job.job_id()});
  EXPECT_GT(Must(Open(Play())).job_id(), job.job_id());
}

TEST_F(Succession, SilentConsumerHoldsUpAdmissionBrieflyAndDeletionForALease) {
  const wire::OpenedJob job = Must(Open(Put(kMiB)));
  FailOver();
  Pass(absl::Seconds(2));
  EXPECT_THAT(Open(Play()), Fails(kUnavailable, "learning"));
  Pass(absl::Seconds(0.5));
  EXPECT_OK(Open(Play()));
  Pass(absl::Seconds(7.5));
  EXPECT_THAT(Deletions(), IsEmpty());
  Pass(absl::Seconds(0.5));
  EXPECT_EQ(Deletions(), Ids{job.object().id()});
  EXPECT_THAT(Must(Resume(job)).ended_jobs(), ElementsAre(job.job_id()));
}

TEST_F(Succession, SealedWriteIsPublishedByTheNextMediator) {
  const wire::OpenedJob job = Must(Open(Put(std::nullopt)));
  ASSERT_OK(Seal(job.job_id(), 1000));
  FailOver();
  EXPECT_THAT(Publish("new", job), Fails(kUnavailable, "not heard of the job yet"));
  ASSERT_OK(Resume(job, 1000));
  Renew({job.job_id()});
  EXPECT_THAT(Deletions(), IsEmpty());
  ASSERT_OK(Publish("new", job));
  EXPECT_EQ(Must(mediator->catalog->FindTitle("new")).size_bytes(), 1000);
}

TEST_F(Succession, ResumedRecordingTakesItsBookingBack) {
  const wire::OpenedJob job = Must(OpenBooked(Book(BookingIn(absl::ZeroDuration()))));
  const double seat = Reserved();
  const uint64_t held = HeldBytes();
  FailOver();
  EXPECT_EQ(jobs().bookings().TakeDue(), std::nullopt);
  ASSERT_OK(Resume(job));
  EXPECT_EQ(Listed(), Ids{job.job_id()});
  EXPECT_EQ(Reserved(), seat);
  EXPECT_EQ(HeldBytes(), held);
  ASSERT_OK(SealRecording(job.job_id()));
  EXPECT_THAT(Must(mediator->catalog->booking_records().List()), IsEmpty());
}

TEST_F(Succession, JobWhoseDiskHasNotReportedMayBeTriedAgain) {
  const wire::OpenedJob job = Must(Open(Play()));
  Restart();
  const wire::ResumeResponse early = Must(Resume(job));
  EXPECT_EQ(early.resumed_jobs_size() + early.ended_jobs_size(), 0);
  Heartbeat();
  EXPECT_EQ(Must(Resume(job)).resumed_jobs_size(), 1);
}

TEST_F(Succession, JobThatThisMediatorEndedStaysEnded) {
  wire::OpenedJob job = Must(Open(Play()));
  FailOver();
  job.set_charter(Must(Resume(job)).resumed_jobs().at(job.job_id()));
  Close(job.job_id());
  EXPECT_THAT(Must(Resume(job)).ended_jobs(), ElementsAre(job.job_id()));
}

TEST_F(Succession, AlteredCharterIsRefused) {
  wire::OpenedJob job = Must(Open(Play()));
  FailOver();
  job.mutable_charter()->back() ^= 1;
  EXPECT_THAT(Resume(job), Fails(kAborted, "another catalog"));
}

}  // namespace
}  // namespace ropewalk
