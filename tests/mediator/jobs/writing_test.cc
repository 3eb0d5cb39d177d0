// A write from its placing to its publishing, or to the deletion of what it left.
#include <thread>

#include "absl/synchronization/notification.h"
#include "tests/mediator/jobs/job_fixture.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class WriteJob : public JobFixture {};

TEST_F(WriteJob, ObjectIsLooseInTheCatalogAndIsDeletedIfTheWriterFallsSilent) {
  const uint64_t object = Must(Open(Put(kMiB))).object().id();
  EXPECT_EQ(Raw(mediator->catalog->ListLoose().at(0).layout.id), object);
  EXPECT_THAT(Deletions(), IsEmpty());
  Pass(absl::Seconds(11));
  EXPECT_EQ(Deletions(), Ids{object});
}

TEST_F(WriteJob, EndsIfTheCatalogCannotRecordItsObject) {
  ASSERT_OK(mediator->catalog->job_ids().Next());  // So that the write's id needs no commit.
  store.commit_fault = absl::InternalError("no room");
  EXPECT_THAT(Open(Put(kMiB)), Fails(kInternal, "no room"));
  EXPECT_THAT(Listed(), IsEmpty());
}

TEST_F(WriteJob, IsPublishedOnlyOnceSealedAndThenOutlivesTheJob) {
  const wire::OpenedJob job = Must(Open(Put(std::nullopt)));
  EXPECT_THAT(Publish("new", job), Fails(kAborted, "published"));
  ASSERT_OK(Seal(job.job_id(), 1000));
  ASSERT_OK(Publish("new", job));
  EXPECT_OK(Publish("new", job)) << "a repeated request";
  Close(job.job_id());
  const wire::TitleRecord title = Must(mediator->catalog->FindTitle("new"));
  EXPECT_EQ(title.size_bytes(), 1000);
  EXPECT_EQ(title.created_unix_seconds(), absl::ToUnixSeconds(calendar.Now()));
  EXPECT_THAT(Deletions(), IsEmpty());
}

TEST_F(WriteJob, CannotBePublishedOnceCancelled) {
  const wire::OpenedJob job = Must(Open(Put(kMiB)));
  ASSERT_OK(Seal(job.job_id(), kMiB));
  ASSERT_OK(Cancel(job.job_id()));
  EXPECT_THAT(Publish("new", job), Fails(kAborted, "published"));
}

TEST_F(WriteJob, ObjectThatLosesTheRaceForItsNameIsDeleted) {
  const wire::OpenedJob job = Must(Open(Put(kMiB)));
  ASSERT_OK(Seal(job.job_id(), kMiB));
  EXPECT_THAT(Publish("film", job), Fails(kAlreadyExists, "film"));
  Close(job.job_id());
  EXPECT_EQ(Deletions(), Ids{job.object().id()});
}

TEST_F(WriteJob, SealFreesTheSeatAndMayBeRepeatedButNotChanged) {
  wire::OpenWriteRequest request = Put(100 * kMiB);
  request.mutable_job()->set_request_class(v1::W_DN);
  request.mutable_job()->set_bytes_per_second(1e6);
  const uint64_t id = Must(Open(request)).job_id();
  EXPECT_GT(Reserved(), 0);
  ASSERT_OK(Seal(id, kMiB));
  EXPECT_EQ(Reserved(), 0);
  EXPECT_EQ(Status().reserved_jobs(), 0);
  EXPECT_OK(Seal(id, kMiB));
  EXPECT_THAT(Seal(id, 2 * kMiB), Fails(kFailedPrecondition, "only once"));
  EXPECT_THAT(SeekToEnd(id), Fails(kFailedPrecondition, "sealed"));
}

TEST_F(WriteJob, NeitherAReadNorARecordingIsSealedAsAWrite) {
  EXPECT_THAT(Seal(Must(Open(Play())).job_id(), 1), Fails(kFailedPrecondition, "only a write"));
  EXPECT_THAT(Seal(Must(Open(Record())).job_id(), 1), Fails(kFailedPrecondition, "only a write"));
}

TEST_F(WriteJob, ShortStreamGivesUpTheDisksThatItNeverReached) {
  AddDisk(2);
  const wire::OpenedJob job = Must(Open(Put(std::nullopt)));
  ASSERT_EQ(job.object().disk_ids_size(), 2);
  ASSERT_OK(Seal(job.job_id(), 1000));
  EXPECT_THAT(jobs().object_jobs().FindWritten(ObjectId{job.object().id()}).value().disks,
              ElementsAre(DiskId{job.object().disk_ids(0)}));
}

TEST_F(WriteJob, ObjectCanBeReadOnceSealedAndBeforeItIsPublished) {
  const wire::OpenedJob job = Must(Open(Put(kFilmBytes)));
  wire::OpenReadRequest read = Play();
  read.set_object_id(job.object().id());
  EXPECT_THAT(Open(read), Fails(kNotFound, ""));
  ASSERT_OK(Seal(job.job_id(), kFilmBytes));
  EXPECT_OK(Open(read));
}

TEST_F(WriteJob, SpaceThatItHasYetToWriteIsNotGivenToAnother) {
  const uint64_t id = Must(Open(Put(60 * kGiB))).job_id();
  EXPECT_THAT(Open(Put(60 * kGiB)), Fails(kResourceExhausted, "too full"));
  // What it has written is the disk's to report, and this disk goes on reporting 100 GiB.
  Renew({id}, 30 * kGiB);
  EXPECT_OK(Open(Put(60 * kGiB)));
}

TEST_F(WriteJob, SpaceThatASealedWriteTookIsNotOfferedBeforeItsDiskReportsIt) {
  // The state is put together here, so that the test can take the job lock.
  absl::Mutex mutex;
  Admission admission;
  DiskResolver resolver(clock, mediator->roster, admission);
  BookingTable bookings(clock, calendar, admission, resolver);
  UnreportedWrites unreported;
  JobTable table(admission, bookings, unreported, mediator->consumers);
  const SpaceLedger space(mediator->roster, table, bookings);
  ObjectPlacer placer(mutex, clock, mediator->roster, mediator->collector, space, unreported,
                      std::nullopt);

  const ObjectLayout written = Must(placer.PlaceWrite({.size_bytes = 60 * kGiB}));
  table.Add(JobId{1}, Job({{written, RequestClass::kWnn}}, {}, written.size_bytes, clock.Now()));
  wire::SealRequest seal;
  seal.set_job_id(1);
  seal.set_size_bytes(written.size_bytes);
  ASSERT_OK(table.SealWrite(seal));

  absl::Notification locked;
  absl::Status placed;
  std::thread next([&] {
    absl::MutexLock lock(&mutex);
    locked.Notify();
    placed = placer.PlaceWrite({.size_bytes = 60 * kGiB}).status();
  });
  locked.WaitForNotification();
  {
    absl::MutexLock lock(&mutex);  // Free once the placer has answered, or is waiting.
    disk(0).set_free_bytes(40 * kGiB);
    mediator->roster.Update("agent", disk(0), {}, clock.Now());
    placer.WakeWaiters();
  }
  next.join();
  EXPECT_THAT(placed, Fails(kResourceExhausted, "too full"));
}

TEST(UnreportedWrites, WriteIsForgottenAtItsDisksSecondReport) {
  const ObjectLayout layout{ObjectId{1}, kGiB, kBlockBytes, {DiskId{1}}};
  UnreportedWrites writes;
  writes.Add(layout);
  for (const DiskId reporting : {DiskId{2}, DiskId{1}, DiskId{2}}) writes.DiskReported(reporting);
  EXPECT_EQ(writes.BytesOn(DiskId{1}), layout.StoredBytesOn(0));
  EXPECT_EQ(writes.BytesOn(DiskId{2}), 0);
  writes.DiskReported(DiskId{1});
  EXPECT_EQ(writes.BytesOn(DiskId{1}), 0);
}

TEST_F(WriteJob, NothingIsDeletedOnceADiskProvesNewerThanTheCatalog) {
  disk(0).mutable_catalog()->set_epoch(1);
  disk(0).mutable_catalog()->set_revision(99);
  EXPECT_THAT(jobs().heartbeats().Heartbeat(agent), Fails(kFailedPrecondition, "older"));
  disk(0).clear_catalog();
  EXPECT_THAT(jobs().heartbeats().Heartbeat(agent), Fails(kFailedPrecondition, "older"));
  EXPECT_FALSE(jobs().heartbeats().catalog_fault().ok());
}

}  // namespace
}  // namespace ropewalk
