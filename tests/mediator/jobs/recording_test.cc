// Recordings, and the bookings that hold their seats beforehand.
#include "tests/mediator/jobs/job_fixture.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class RecordingJobs : public JobFixture {
 protected:
  std::optional<JobId> Due() { return jobs().bookings().TakeDue(); }
  std::vector<wire::BookingRecord> Saved() {
    return Must(mediator->catalog->booking_records().List());
  }
};

TEST_F(RecordingJobs, HoldsASeatAndSpaceUntilItsLastReport) {
  const wire::OpenedJob job = Must(Open(Record()));
  const ObjectId object{job.object().id()};
  EXPECT_GT(Reserved(), 0);
  EXPECT_GE(HeldBytes(), 60'000'000);
  EXPECT_EQ(job.set_aside().held_bytes().at(1), HeldBytes());
  EXPECT_TRUE(jobs().object_jobs().FindWritten(object));

  ASSERT_OK(SealRecording(job.job_id()));
  EXPECT_EQ(Reserved(), 0);
  EXPECT_EQ(HeldBytes(), 0);
  EXPECT_FALSE(jobs().object_jobs().FindWritten(object));
  wire::RecordingReport late;
  late.set_job_id(job.job_id());
  EXPECT_THAT(jobs().object_jobs().ApplyRecordingReport(late),
              Fails(kFailedPrecondition, "not recording"));
}

TEST_F(RecordingJobs, CancelledRecordingIsToldToStopAndLastsWhileItSeals) {
  const uint64_t id = Must(Open(Record())).job_id();
  ASSERT_OK(Cancel(id));
  Pass(absl::Seconds(9));
  const wire::RenewResponse renewed = Renew({id});
  EXPECT_THAT(renewed.stopped_jobs(), ElementsAre(id));
  EXPECT_THAT(renewed.cancelled_jobs(), IsEmpty());
  Pass(absl::Seconds(9));
  EXPECT_OK(SealRecording(id));
  EXPECT_THAT(Renew({id}).stopped_jobs(), ElementsAre(id));
}

TEST_F(RecordingJobs, TitleCannotBeRemovedWhileItsRecorderLives) {
  const wire::OpenedJob job = Must(Open(Record()));
  ASSERT_OK(Publish("news", job));
  EXPECT_THAT(Remove("news"), Fails(kFailedPrecondition, "being recorded"));
  Close(job.job_id());
  EXPECT_OK(Remove("news"));
}

TEST_F(RecordingJobs, BookingKeepsOthersOutAndHandsItsSeatToItsRecorder) {
  const uint64_t booking = Book(BookingIn(absl::Hours(1), 300));
  const double seat = Reserved();
  const uint64_t held = HeldBytes();
  EXPECT_EQ(Listed(), Ids{booking});
  EXPECT_TRUE(IsNotAdmitted(Open(Record(300)).status()));

  const wire::OpenedJob job = Must(OpenBooked(booking));
  EXPECT_EQ(job.booking_wait_seconds(), 3600);
  EXPECT_EQ(Listed(), Ids{job.job_id()});
  EXPECT_EQ(Reserved(), seat);
  EXPECT_NEAR(HeldBytes(), held, kMiB);
  EXPECT_THAT(OpenBooked(booking), Fails(kAlreadyExists, "already"));
}

TEST_F(RecordingJobs, BookingsMayFollowOneAnotherButNotOverlap) {
  Book(BookingIn(absl::Seconds(100), 300));
  EXPECT_TRUE(IsNotAdmitted(jobs().bookings().Book(BookingIn(absl::Seconds(159), 300)).status()));
  EXPECT_OK(jobs().bookings().Book(BookingIn(absl::Seconds(160), 300)));
  EXPECT_EQ(Saved().size(), 2);
}

TEST_F(RecordingJobs, BookingIsRefusedIfItsStartHasLongPassed) {
  EXPECT_THAT(jobs().bookings().Book(BookingIn(-absl::Seconds(61))),
              Fails(kInvalidArgument, "has passed"));
  EXPECT_OK(jobs().bookings().Book(BookingIn(-absl::Seconds(30))));
}

TEST_F(RecordingJobs, BookingThatCannotBeSavedHoldsNothing) {
  ASSERT_OK(mediator->catalog->job_ids().Next());  // So that the booking's id needs no commit.
  store.commit_fault = absl::InternalError("no room");
  EXPECT_THAT(jobs().bookings().Book(BookingIn(absl::Hours(1))), Fails(kInternal, "no room"));
  EXPECT_THAT(Listed(), IsEmpty());
  EXPECT_EQ(Reserved(), 0);
}

TEST_F(RecordingJobs, BookingIsOfferedFromTwoSecondsBeforeItsStartUntilABrokerTakesIt) {
  const JobId booking{Book(BookingIn(absl::Seconds(10)))};
  Pass(absl::Seconds(7.5));
  EXPECT_EQ(Due(), std::nullopt);
  Pass(absl::Seconds(0.5));
  EXPECT_EQ(Due(), booking);
  Pass(absl::Seconds(1.5));
  EXPECT_EQ(Due(), std::nullopt);
  Pass(absl::Seconds(0.5));
  EXPECT_EQ(Due(), booking);
  ASSERT_OK(OpenBooked(Raw(booking)));
  Pass(absl::Seconds(3));
  EXPECT_EQ(Due(), std::nullopt);
}

TEST_F(RecordingJobs, BookingWhoseRecorderDiesIsHeldAndOfferedAgain) {
  const uint64_t booking = Book(BookingIn(absl::ZeroDuration()));
  const double seat = Reserved();
  EXPECT_FALSE(Must(OpenBooked(booking)).booking().begun());
  Pass(absl::Seconds(11));
  EXPECT_EQ(Listed(), Ids{booking});
  EXPECT_EQ(Reserved(), seat);
  EXPECT_EQ(Due(), JobId{booking});
  EXPECT_TRUE(Must(OpenBooked(booking)).booking().begun());
}

TEST_F(RecordingJobs, SealedRecordingEndsItsBooking) {
  const uint64_t id = Must(OpenBooked(Book(BookingIn(absl::ZeroDuration())))).job_id();
  ASSERT_OK(SealRecording(id));
  Close(id);
  EXPECT_THAT(Listed(), IsEmpty());
  EXPECT_THAT(Saved(), IsEmpty());
}

TEST_F(RecordingJobs, CancellingABookingOrItsRecorderCancelsBoth) {
  for (const bool by_booking : {true, false}) {
    const uint64_t booking = Book(BookingIn(absl::ZeroDuration()));
    const uint64_t id = Must(OpenBooked(booking)).job_id();
    ASSERT_OK(Cancel(by_booking ? booking : id));
    EXPECT_THAT(Renew({id}).stopped_jobs(), ElementsAre(id));
    Close(id);
    EXPECT_EQ(Reserved(), 0);
    EXPECT_THAT(Saved(), IsEmpty());
  }
}

TEST_F(RecordingJobs, BookingThatNobodyRecordsIsDroppedAtItsEnd) {
  const uint64_t booking = Book(BookingIn(absl::Seconds(5)));
  Pass(absl::Seconds(64.5));
  EXPECT_EQ(Listed(), Ids{booking});
  Pass(absl::Seconds(0.5));
  EXPECT_THAT(Saved(), IsEmpty());
  EXPECT_EQ(Reserved(), 0);
}

TEST_F(RecordingJobs, BookingOnADiskThatHasFailedIsRecordedOnAnother) {
  const uint64_t booking = Book(BookingIn(absl::Seconds(5)));
  disk(0).set_state(v1::DiskStatus::FAILED);
  AddDisk(2);
  EXPECT_THAT(Must(OpenBooked(booking)).object().disk_ids(), ElementsAre(2));
  EXPECT_EQ(Reserved(1), 0);
}

TEST_F(RecordingJobs, BookingIsHeldAgainAfterARestartOnceItsDiskReports) {
  const uint64_t booking = Book(BookingIn(absl::Hours(1)));
  const double seat = Reserved();
  Restart();
  Heartbeat();
  EXPECT_EQ(Listed(), Ids{booking});
  EXPECT_EQ(Reserved(), seat);
}

}  // namespace
}  // namespace ropewalk
