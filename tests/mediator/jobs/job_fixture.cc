#include "tests/mediator/jobs/job_fixture.h"

namespace ropewalk {
namespace {

wire::ClientJob JobOf(uint64_t consumer, const std::string& title, v1::RequestClass request_class,
                      uint64_t token) {
  wire::ClientJob job;
  job.mutable_consumer()->set_id(consumer);
  job.mutable_consumer()->set_memory_bytes(100 * kGiB);
  job.mutable_consumer()->set_link_bytes_per_second(1e11);
  job.set_title(title);
  job.set_request_class(request_class);
  job.set_token_id(token);
  return job;
}

}  // namespace

JobFixture::Parts::Parts(const Clock& clock, const Clock& calendar, MemoryStore::Contents& contents)
    : catalog(Must(Catalog::Open(std::make_unique<MemoryStore>(contents)))),
      roster(Must(catalog->disk_records().List()), absl::Minutes(10), clock.Now()),
      consumers(clock, catalog->consumer_records()),
      tokens(calendar, catalog->token_records(), catalog->secret()),
      jobs(clock, calendar, *catalog, collector, roster, consumers, tokens, Redundancy{1, 0},
           metrics),
      titles(calendar, *catalog, collector, jobs.object_jobs(), labels) {
  EXPECT_OK(consumers.Load());
  EXPECT_OK(tokens.Load());
  EXPECT_OK(jobs.bookings().Load());
  for (const CatalogObject& object : catalog->ListLoose()) collector.AddLoose(object);
}

JobFixture::JobFixture() {
  clock.Advance(absl::Hours(1));
  calendar.AdvanceTo(absl::FromUnixSeconds(1'800'000'000));
  Restart();
  agent.set_agent("agent");
  agent.set_cluster_id(Raw(mediator->catalog->cluster()));
  AddDisk(1);
  AddFilm("film", 1);
}

void JobFixture::Restart() { mediator.emplace(clock, calendar, store); }

void JobFixture::Pass(absl::Duration time) {
  constexpr absl::Duration kStep = absl::Milliseconds(500);
  for (; time > absl::ZeroDuration(); time -= kStep) {
    clock.Advance(std::min(time, kStep));
    calendar.Advance(std::min(time, kStep));
    Heartbeat();
    mediator->consumers.Tick();
    jobs().Tick();
  }
}

void JobFixture::AddDisk(uint64_t id) {
  wire::DiskReport& report = *agent.add_disks();
  report.set_disk_id(id);
  report.set_spindle(std::to_string(id));
  report.set_state(v1::DiskStatus::ONLINE);
  report.set_free_bytes(100 * kGiB);
  *report.mutable_profile() = ToWire(
      DiskProfile{1000 * kGiB, {ByteRate::BytesPerSecond(100e6)}, {{0, absl::Milliseconds(10)}}});
  Heartbeat();
}

wire::HeartbeatResponse JobFixture::Heartbeat() {
  return Must(jobs().heartbeats().Heartbeat(agent));
}

JobFixture::Ids JobFixture::Deletions() {
  const wire::HeartbeatResponse response = Heartbeat();
  Ids objects(response.deletions_size());
  std::ranges::transform(response.deletions(), objects.begin(),
                         &wire::HeartbeatResponse::Deletion::object_id);
  return objects;
}

void JobFixture::AddFilm(const std::string& name, uint64_t object) {
  const ObjectLayout layout{ObjectId{object}, kFilmBytes, kBlockBytes, {DiskId{1}}};
  wire::TitleRecord title;
  title.set_name(name);
  title.set_object_id(object);
  ASSERT_OK(mediator->catalog->AddLoose(layout));
  ASSERT_OK(mediator->catalog->Publish(title, {layout}, false));
}

wire::OpenReadRequest JobFixture::Play(double megabits, uint64_t token) {
  wire::OpenReadRequest request;
  request.set_object_id(1);
  wire::ClientJob& job = *request.mutable_job() = JobOf(kBroker, "film", v1::R_DL, token);
  job.set_bytes_per_second(megabits * 1e6 / 8);
  wire::Span& span = *job.mutable_demand()->add_spans();
  span.set_length(kFilmBytes);
  span.set_to_seconds(static_cast<double>(kFilmBytes) / job.bytes_per_second());
  return request;
}

wire::OpenWriteRequest JobFixture::Put(std::optional<uint64_t> bytes) {
  wire::OpenWriteRequest request;
  *request.mutable_job() = JobOf(kBroker, "new", v1::W_NN, 0);
  if (bytes) request.set_size_bytes(*bytes);
  return request;
}

wire::OpenRecordingRequest JobFixture::Record(double megabits, uint64_t token) {
  wire::OpenRecordingRequest request;
  *request.mutable_job() = JobOf(kBroker, "", v1::W_DN, token);
  request.mutable_terms()->set_name("news");
  request.mutable_terms()->set_bits_per_second(megabits * 1e6);
  request.mutable_terms()->set_duration_seconds(60);
  return request;
}

wire::BookingRequest JobFixture::BookingIn(absl::Duration wait, double megabits) const {
  wire::BookingRequest request;
  *request.mutable_terms() = Record(megabits).terms();
  request.mutable_terms()->set_source("udp://127.0.0.1:5000");  // Nothing opens it.
  request.set_start_unix_seconds(absl::ToDoubleSeconds(calendar.Now() + wait - absl::UnixEpoch()));
  return request;
}

absl::StatusOr<wire::OpenedJob> JobFixture::OpenBooked(uint64_t booking) {
  wire::OpenRecordingRequest request = Record();
  request.clear_terms();
  request.set_booking_id(booking);
  return Open(request);
}

uint64_t JobFixture::Book(const wire::BookingRequest& request) {
  return Must(jobs().bookings().Book(request)).id();
}

wire::RenewResponse JobFixture::Renew(const Ids& ids, uint64_t bytes_done, bool leaving) {
  wire::RenewRequest request;
  request.mutable_consumer()->set_id(kBroker);
  request.set_leaving(leaving);
  for (const uint64_t id : ids) {
    wire::RenewRequest::Progress& progress = *request.add_jobs();
    progress.set_job_id(id);
    progress.set_bytes_done(bytes_done);
  }
  return Must(jobs().leases().Renew(request));
}

absl::StatusOr<v1::TransferPlan> JobFixture::SeekToEnd(uint64_t id) {
  wire::ReplanRequest request;
  request.set_job_id(id);
  request.set_first_sequence(1000);
  request.set_keep_from_sequence(1000);
  wire::Span& span = *request.mutable_demand()->add_spans();
  span.set_offset(kFilmBytes - 10'000'000);
  span.set_length(10'000'000);
  span.set_to_seconds(10);
  return jobs().control().Replan(request);
}

absl::StatusOr<wire::FollowResponse> JobFixture::Follow(uint64_t id) {
  wire::FollowRequest request;
  request.set_job_id(id);
  return jobs().control().Follow(request);
}

absl::Status JobFixture::Seal(uint64_t id, uint64_t bytes) {
  wire::SealRequest request;
  request.set_job_id(id);
  request.set_size_bytes(bytes);
  return jobs().control().Seal(request).status();
}

absl::Status JobFixture::SealRecording(uint64_t id) {
  wire::RecordingReport report;
  report.set_job_id(id);
  report.set_sealed_bytes(kMiB);
  return jobs().object_jobs().ApplyRecordingReport(report).status();
}

absl::Status JobFixture::Publish(const std::string& name, const wire::OpenedJob& writer) {
  wire::PublishRequest request;
  request.set_name(name);
  request.set_object_id(writer.object().id());
  return mediator->titles.Publish(request).status();
}

absl::Status JobFixture::Remove(const std::string& name) {
  v1::RemoveRequest request;
  request.set_name(name);
  return mediator->titles.Remove(request).status();
}

absl::Status JobFixture::Cancel(uint64_t id, uint64_t token) {
  wire::CancelRequest request;
  request.set_id(id);
  request.set_token_id(token);
  return jobs().admin().CancelJob(request).status();
}

void JobFixture::Close(uint64_t id) {
  wire::CloseRequest request;
  request.set_job_id(id);
  EXPECT_OK(jobs().control().Close(request));
}

JobFixture::Ids JobFixture::Listed() {
  const v1::ListJobsResponse response = Must(jobs().admin().ListJobs({}));
  Ids ids(response.jobs_size());
  std::ranges::transform(response.jobs(), ids.begin(), &v1::Job::id);
  return ids;
}

v1::StatusResponse JobFixture::Status() { return Must(jobs().reporter().Status({})); }

double JobFixture::Reserved(uint64_t disk_id) {
  const v1::StatusResponse status = Status();
  const auto found = std::ranges::find(status.disks(), disk_id, &v1::DiskStatus::id);
  ROPEWALK_CHECK(found != status.disks().end());
  return found->reserved_ratio();
}

double JobFixture::SlotSeconds() {
  const v1::LoadResponse load = Must(jobs().reporter().Load({}));
  double seconds = 0;
  for (const double part : load.disks(0).reserved()) seconds += part * load.step_seconds();
  return seconds;
}

uint64_t JobFixture::HeldBytes() {
  const wire::SetAside aside = Renew({}).set_aside();
  return aside.held_bytes().contains(1) ? aside.held_bytes().at(1) : 0;
}

}  // namespace ropewalk
