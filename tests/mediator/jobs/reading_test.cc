// A read from its opening to its end: admission, the lease, seeks, cancelling and following.
#include "common/access/signing.h"
#include "tests/mediator/jobs/job_fixture.h"

namespace ropewalk {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class ReadJob : public JobFixture {
 protected:
  // Does as repair does when it has copied the film to another disk.
  void MoveFilmTo(uint64_t disk_id) {
    ASSERT_OK(mediator->catalog->EditObject(
        ObjectId{1}, [&](CatalogObject& object) { object.layout.disks = {DiskId{disk_id}}; }));
    jobs().object_jobs().MarkMoved(ObjectId{1});
    mediator->collector.AddStray(ObjectId{1}, DiskId{1});
  }
};

TEST_F(ReadJob, HoldsASeatAndSlotsUntilItIsClosed) {
  const wire::OpenedJob job = Must(Open(Play()));
  EXPECT_THAT(job.agents(), ElementsAre("agent"));
  EXPECT_EQ(job.plan().braids(0).ropes(0).disk_id(), 1);
  EXPECT_EQ(Listed(), Ids{job.job_id()});
  EXPECT_GT(Reserved(), 0.01);
  EXPECT_GT(SlotSeconds(), 0.2);
  Close(job.job_id());
  EXPECT_THAT(Listed(), IsEmpty());
  EXPECT_EQ(Reserved(), 0);
  EXPECT_EQ(SlotSeconds(), 0);
  Close(job.job_id());
}

TEST_F(ReadJob, TicketNamesTheJobAndItsObjectAndIsVoidOnceItEnds) {
  const wire::OpenedJob job = Must(Open(Play()));
  wire::Ticket ticket;
  ASSERT_TRUE(Verify(mediator->catalog->secret(), job.tickets(0), ticket));
  EXPECT_EQ(ticket.job_id(), job.job_id());
  EXPECT_EQ(ticket.object_id(), 1);
  EXPECT_EQ(ticket.bytes_per_second(), 1.25e6);
  EXPECT_THAT(Must(jobs().keys().FetchKeys({})).open_jobs(), ElementsAre(job.job_id()));
  Close(job.job_id());
  const wire::Keys keys = Must(jobs().keys().FetchKeys({}));
  EXPECT_THAT(keys.open_jobs(), IsEmpty());
  EXPECT_EQ(std::pair(keys.term(), keys.serial()), std::pair(ticket.term(), ticket.serial()));
}

TEST_F(ReadJob, RefusalLeavesNothingButItsRecord) {
  const auto refused = Open(Play(900));
  ASSERT_TRUE(IsNotAdmitted(refused.status()));
  EXPECT_EQ(RefusalOf(refused.status()).resource(), "disk 0000000000000001");
  EXPECT_THAT(Listed(), IsEmpty());
  EXPECT_EQ(Reserved() + SlotSeconds(), 0);
  ASSERT_OK(Remove("film"));
  EXPECT_EQ(Deletions(), Ids{1});
  Pass(absl::Seconds(3));
  EXPECT_EQ(Status().refused(), 1);
  EXPECT_EQ(Status().admitted(), 0);
  EXPECT_EQ(Must(jobs().reporter().Load({})).refusals(0).age_seconds(), 3);
}

TEST_F(ReadJob, DryRunGivesThePlanOrTheRefusalAndKeepsNothing) {
  for (const double megabits : {8, 900}) {
    wire::OpenReadRequest request = Play(megabits);
    request.set_dry_run(true);
    const wire::OpenedJob answer = Must(Open(request));
    EXPECT_EQ(answer.has_refusal(), megabits == 900);
    EXPECT_EQ(answer.plan().braids_size(), 1);
    EXPECT_THAT(answer.tickets(), IsEmpty());
  }
  EXPECT_EQ(Reserved() + SlotSeconds(), 0);
  EXPECT_EQ(Status().admitted() + Status().refused(), 0);
}

TEST_F(ReadJob, IsUnavailableWhileItsOnlyDiskIsSilent) {
  clock.Advance(absl::Seconds(3));
  EXPECT_FALSE(Renew({}).ready());
  EXPECT_THAT(Open(Play()), Fails(kUnavailable, "is offline"));
  Heartbeat();
  EXPECT_TRUE(Renew({}).ready());
  EXPECT_OK(Open(Play()));
}

TEST_F(ReadJob, KeepsARemovedTitleOnDiskUntilItEnds) {
  const uint64_t id = Must(Open(Play())).job_id();
  ASSERT_OK(Remove("film"));
  EXPECT_THAT(Open(Play()), Fails(kNotFound, "removed"));
  EXPECT_THAT(Deletions(), IsEmpty());
  Close(id);
  EXPECT_EQ(Deletions(), Ids{1});
}

TEST_F(ReadJob, LeaseLastsTenSecondsFromTheLastRenewal) {
  const uint64_t id = Must(Open(Play())).job_id();
  Pass(absl::Seconds(9));
  EXPECT_THAT(Renew({id}, 1234).unknown_jobs(), IsEmpty());
  Pass(absl::Seconds(10));
  ASSERT_EQ(Listed(), Ids{id});
  EXPECT_EQ(Must(jobs().admin().ListJobs({})).jobs(0).bytes_done(), 1234);
  Pass(absl::Milliseconds(1));
  EXPECT_EQ(Reserved(), 0);
  EXPECT_THAT(Renew({id}).unknown_jobs(), ElementsAre(id));
  EXPECT_THAT(SeekToEnd(id), Fails(kAborted, "lease ran out"));
  EXPECT_EQ(mediator->metrics.expired_leases.Add({}).Value(), 1);
}

TEST_F(ReadJob, ConsumerThatLeavesLosesItsJobsAtTheNextTickAndNobodyElses) {
  wire::OpenReadRequest others = Play();
  others.mutable_job()->mutable_consumer()->set_id(kBroker + 1);
  const uint64_t kept = Must(Open(others)).job_id();
  ASSERT_OK(Open(Play()));
  Renew({}, 0, /*leaving=*/true);
  jobs().Tick();
  EXPECT_EQ(Listed(), Ids{kept});
}

TEST_F(ReadJob, OutlivesItsLeaseWhileTheCatalogCannotForgetItsConsumer) {
  ASSERT_OK(mediator->consumers.Register(Play().job().consumer()));
  const uint64_t id = Must(Open(Play())).job_id();
  store.commit_fault = absl::InternalError("no room");
  Pass(absl::Seconds(15));
  EXPECT_EQ(Listed(), Ids{id});
  store.commit_fault = absl::OkStatus();
  Pass(absl::Milliseconds(250));
  EXPECT_THAT(Listed(), IsEmpty());
}

TEST_F(ReadJob, ReplanNumbersItsStrandsAsAskedAndKeepsTheSeat) {
  const uint64_t id = Must(Open(Play())).job_id();
  const double seat = Reserved();
  const double slots = SlotSeconds();
  const v1::Strand first = Must(SeekToEnd(id)).braids(0).ropes(0).strands(0);
  EXPECT_EQ(first.sequence(), 1000);
  EXPECT_EQ(first.offset(), kFilmBytes - 10'000'000);
  EXPECT_EQ(Reserved(), seat);
  EXPECT_LT(SlotSeconds(), slots);
}

TEST_F(ReadJob, FinishedStrandGivesItsSlotBack) {
  const wire::OpenedJob job = Must(Open(Play()));
  const double slots = SlotSeconds();
  wire::DiskReport::FinishedStrand& finished = *disk(0).add_finished();
  finished.set_job_id(job.job_id());
  finished.set_sequence(1);
  Heartbeat();
  const v1::Strand& strand = job.plan().braids(0).ropes(0).strands(1);
  EXPECT_NEAR(SlotSeconds(), slots - (strand.slot_end_seconds() - strand.slot_start_seconds()),
              1e-4);
}

TEST_F(ReadJob, CancelledJobKeepsItsSeatUntilItsClientCloses) {
  const uint64_t id = Must(Open(Play())).job_id();
  ASSERT_OK(Cancel(id));
  EXPECT_THAT(Listed(), IsEmpty());
  EXPECT_THAT(Renew({id}).cancelled_jobs(), ElementsAre(id));
  EXPECT_THAT(SeekToEnd(id), Fails(kCancelled, "cancelled"));
  EXPECT_GT(Reserved(), 0);
  Close(id);
  EXPECT_EQ(Reserved(), 0);
  EXPECT_THAT(Cancel(id), Fails(kNotFound, "no job"));
}

TEST_F(ReadJob, CancelledJobCannotBeKeptAliveByRenewing) {
  const uint64_t id = Must(Open(Play())).job_id();
  ASSERT_OK(Cancel(id));
  Pass(absl::Seconds(9));
  Renew({id});
  Pass(absl::Seconds(2));
  EXPECT_EQ(Reserved(), 0);
}

TEST_F(ReadJob, TakesOverTheSeatOfTheJobThatItReplacesOnAFullDisk) {
  wire::OpenReadRequest request = Play(400);
  const uint64_t before = Must(Open(request)).job_id();
  const double seat = Reserved();
  ASSERT_TRUE(IsNotAdmitted(Open(request).status()));
  request.set_replaced_job_id(before);
  const uint64_t after = Must(Open(request)).job_id();
  EXPECT_EQ(Listed(), Ids{after});
  EXPECT_EQ(Reserved(), seat);
}

TEST_F(ReadJob, CannotTakeOverTheSeatOfAnotherTokenOrOfASlowerJob) {
  const uint64_t before = Must(Open(Play(400))).job_id();
  for (wire::OpenReadRequest request : {Play(400, /*token=*/5), Play(450)}) {
    request.set_replaced_job_id(before);
    EXPECT_TRUE(IsNotAdmitted(Open(request).status()));
  }
  EXPECT_EQ(Listed(), Ids{before});
}

TEST_F(ReadJob, FollowsItsObjectAndOnlyThenLetsTheOldDiskDelete) {
  AddDisk(2);
  const uint64_t id = Must(Open(Play())).job_id();
  const double seat = Reserved(1);
  EXPECT_THAT(Renew({id}).moved_jobs(), IsEmpty());
  MoveFilmTo(2);
  EXPECT_THAT(Renew({id}).moved_jobs(), ElementsAre(id));
  EXPECT_THAT(Deletions(), IsEmpty());

  EXPECT_THAT(Must(Follow(id)).objects(0).disk_ids(), ElementsAre(2));
  EXPECT_EQ(std::pair(Reserved(1), Reserved(2)), std::pair(0.0, seat));
  EXPECT_THAT(Renew({id}).moved_jobs(), IsEmpty());
  EXPECT_EQ(Deletions(), Ids{1});
}

TEST_F(ReadJob, StaysAndIsAskedAgainIfTheNewDiskIsFull) {
  AddDisk(2);
  const uint64_t id = Must(Open(Play(400))).job_id();
  MoveFilmTo(2);
  const uint64_t newcomer = Must(Open(Play(400))).job_id();
  EXPECT_THAT(Follow(id), Fails(kResourceExhausted, "no room"));
  EXPECT_THAT(Renew({id}).moved_jobs(), ElementsAre(id));
  EXPECT_THAT(Deletions(), IsEmpty());
  Close(newcomer);
  EXPECT_OK(Follow(id));
}

TEST_F(ReadJob, IsNotAskedAgainToFollowARemovedTitle) {
  AddDisk(2);
  const uint64_t id = Must(Open(Play())).job_id();
  MoveFilmTo(2);
  ASSERT_OK(Remove("film"));
  EXPECT_THAT(Follow(id), Fails(kNotFound, "removed"));
  EXPECT_THAT(Renew({id}).moved_jobs(), IsEmpty());
}

TEST_F(ReadJob, FollowsItsDiskToAnotherAgentThoughAWriteDoesNot) {
  const uint64_t read = Must(Open(Play())).job_id();
  const uint64_t write = Must(Open(Put(kMiB))).job_id();
  agent.set_agent("elsewhere");
  Heartbeat();
  EXPECT_THAT(Renew({read, write}).moved_jobs(), ElementsAre(read));
  EXPECT_THAT(Must(Follow(read)).agents(), ElementsAre("elsewhere"));
}

}  // namespace
}  // namespace ropewalk
