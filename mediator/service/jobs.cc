#include "mediator/service/jobs.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/observe/log.h"
#include "common/values.h"
#include "mediator/service/job_wire.h"

namespace ropewalk {

Jobs::Jobs(const Clock& clock, Catalog& catalog, Collector& collector, DiskRoster& roster,
           Members& members, const Tokens& tokens, std::optional<Redundancy> redundancy,
           Metrics& metrics)
    : clock_(clock),
      catalog_(catalog),
      collector_(collector),
      roster_(roster),
      members_(members),
      tokens_(tokens),
      redundancy_(redundancy),
      metrics_(metrics),
      admitted_(metrics.admissions.Add({{"result", "admitted"}})),
      refused_(metrics.admissions.Add({{"result", "refused"}})),
      expired_(metrics.expired_leases.Add({})) {}

absl::StatusOr<v1::TransferPlan> Jobs::Replan(const wire::ReplanRequest& request) {
  absl::MutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(const Job* job, FindOpen(request.job_id()));
  if (job->sealed) return absl::FailedPreconditionError("the job has been sealed");
  ClientJob terms = job->terms;
  ASSIGN_OR_RETURN(terms.demand, DemandFromWire(request.demand(), terms));
  terms.keeps_start = request.has_start_seconds();
  ASSIGN_OR_RETURN(terms.start, SecondsFromWire(request.start_seconds(), "the start"));
  CountOnDisks(terms).IgnoreError();  // A seat is kept, and its reads will say what is wrong.
  const Plan plan = admission_.Replan(JobId{request.job_id()}, terms, request.keep_from_sequence(),
                                      request.first_sequence(), clock_.Now());
  return PlanToWire(plan, request.first_sequence(), terms.Columns(), job->agents);
}

absl::StatusOr<wire::FollowResponse> Jobs::Follow(const wire::FollowRequest& request) {
  absl::MutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(Job * job, FindOpen(request.job_id()));
  ClientJob terms = job->terms;
  // An object may have been removed, and be leaving the disks that the job does not hold. So it is
  // looked for again once they are held.
  absl::Status live = FindParts(terms);
  std::vector<Collector::Hold> holds = HoldsFor(terms);
  ClientJob again = terms;
  live.Update(FindParts(again));
  job->moved = live.ok();
  RETURN_IF_ERROR(live);
  ASSIGN_OR_RETURN(std::vector<std::string> agents, CountOnDisks(terms));
  const absl::Time now = clock_.Now();
  const auto moved = admission_.Follow(JobId{request.job_id()}, terms, job->terms.Columns(),
                                       request.first_sequence(), now);
  if (!moved)
    return absl::ResourceExhaustedError("the object's new disks have no room for the job");

  wire::FollowResponse response;
  for (size_t part = 0; part < terms.parts(); ++part)
    *response.add_objects() = ToWire(terms.Part(part));
  *response.mutable_agents() = {agents.begin(), agents.end()};
  for (const auto& [sequence, slot] : *moved) {
    v1::Strand& strand = *response.add_strands();
    strand.set_sequence(sequence);
    strand.set_slot_start_seconds(absl::ToDoubleSeconds(slot.start - now));
    strand.set_slot_end_seconds(absl::ToDoubleSeconds(slot.end - now));
  }
  job->terms = std::move(terms);
  job->agents = std::move(agents);
  job->holds = std::move(holds);
  job->moved = again.Columns() != job->terms.Columns();
  response.set_charter(CharterOf(JobId{request.job_id()}));
  return response;
}

void Jobs::ObjectChanged(const ObjectLayout& layout) {
  absl::MutexLock lock(&mutex_);
  for (auto& [id, job] : jobs_) {
    for (size_t part = 0; part < job.terms.parts(); ++part)
      job.moved |= job.terms.Part(part).id == layout.id && !IsWrite(job.terms.request_class);
  }
}

absl::StatusOr<wire::Done> Jobs::Seal(const wire::SealRequest& request) {
  absl::MutexLock lock(&mutex_);
  RETURN_IF_ERROR(SealOne(request));
  return wire::Done();
}

absl::Status Jobs::SealOne(const wire::SealRequest& request) {
  ASSIGN_OR_RETURN(Job * job, FindOpen(request.job_id()));
  if (job->sealed && !job->report && job->terms.layout.size_bytes == request.size_bytes())
    return absl::OkStatus();
  if (!IsWrite(job->terms.request_class) || job->sealed || job->report) {
    return absl::FailedPreconditionError("only a write can be sealed, and only once");
  }
  ObjectLayout layout = job->terms.layout;
  layout.size_bytes = request.size_bytes();
  // A stream that turned out short does not depend on the disks that it never reached.
  layout.disks.resize(std::clamp<uint64_t>(layout.stripe_count(), 1, layout.groups()) *
                      layout.redundancy.members());
  layout.lacking.clear();
  for (const size_t column : request.lacking_columns()) {
    if (column >= layout.disks.size() || layout.BlocksOn(column) == 0) continue;
    layout.lacking.insert(column);
    if (layout.CountInGroup(column, [&](size_t other) { return layout.lacking.contains(other); }) >
        layout.redundancy.parity) {
      return absl::InvalidArgumentError("the object lacks more columns than it has parity");
    }
  }
  job->sealed = true;
  job->bytes_done = job->bytes_total = layout.size_bytes;
  job->terms.layout = std::move(layout);
  admission_.Release(JobId{request.job_id()});
  return absl::OkStatus();
}

absl::StatusOr<wire::RenewResponse> Jobs::Renew(const wire::RenewRequest& request) {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  wire::RenewResponse response;
  response.set_ready(!roster_.IsGathering(now) && !members_.IsLearning() &&
                     std::ranges::any_of(roster_.Views(now),
                                         [](const auto& disk) { return !disk.second.down(); }));
  *response.mutable_set_aside() = SetAside(now);
  for (const auto& progress : request.jobs()) {
    const auto job = jobs_.find(JobId{progress.job_id()});
    if (job == jobs_.end()) {
      response.add_unknown_jobs(progress.job_id());
    } else if (job->second.cancelled && !job->second.report) {
      response.add_cancelled_jobs(progress.job_id());
    } else {
      job->second.renewed = now;
      if (job->second.moved) response.add_moved_jobs(progress.job_id());
      if (job->second.cancelled) response.add_stopped_jobs(progress.job_id());
      if (job->second.terms.may_seek)
        (*response.mutable_skim_costs())[progress.job_id()] =
            ToWire(admission_.TrickPlayCostOf(job->first, job->second.terms));
      job->second.bytes_done = progress.bytes_done();
    }
  }
  // They end at the next tick.
  for (auto& [id, job] : jobs_) {
    if (request.leaving() && job.message.consumer().id() == request.consumer().id())
      job.renewed = absl::InfinitePast();
  }
  members_.Hear(request, response.unknown_jobs().empty());
  return response;
}

wire::SetAside Jobs::SetAside(absl::Time now) const {
  wire::SetAside aside = roster_.SetAside(now);
  for (const auto& [disk, bytes] : HeldSpace()) (*aside.mutable_held_bytes())[Raw(disk)] = bytes;
  return aside;
}

absl::StatusOr<wire::Done> Jobs::Close(const wire::CloseRequest& request) {
  absl::MutexLock lock(&mutex_);
  End(JobId{request.job_id()});
  return wire::Done();
}

absl::StatusOr<v1::StatusResponse> Jobs::Status(const v1::StatusRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  v1::StatusResponse response;
  response.set_version(ROPEWALK_VERSION);
  response.set_cluster_id(Raw(catalog_.cluster()));
  for (v1::DiskStatus& disk : roster_.Statuses(clock_.Now())) {
    const DiskId id{disk.id()};
    if (disk.bytes_per_second() > 0) disk.set_reserved_ratio(admission_.ReservedRatio(id));
    if (disk.state() == v1::DiskStatus::DRAINING && disk.title_bytes() == 0 &&
        !collector_.IsInUse(id))
      disk.set_state(v1::DiskStatus::DRAINED);
    *response.add_disks() = std::move(disk);
  }
  response.set_redundancy(FormatRedundancy(RedundancyFor(roster_.Views(clock_.Now()))));
  for (v1::BrokerStatus& broker : members_.Brokers()) *response.add_brokers() = std::move(broker);
  response.set_reserved_jobs(
      std::ranges::count_if(jobs_, [](const auto& entry) { return entry.second.reserved(); }));
  response.set_spare_time_jobs(jobs_.size() - response.reserved_jobs());
  response.set_admitted(static_cast<uint64_t>(admitted_.Value()));
  response.set_refused(static_cast<uint64_t>(refused_.Value()));
  return response;
}

absl::StatusOr<v1::ListJobsResponse> Jobs::ListJobs(const v1::ListJobsRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  v1::ListJobsResponse response;
  for (const auto& [id, job] : jobs_) {
    if (job.cancelled) continue;
    v1::Job& listed = *response.add_jobs();
    listed.set_id(Raw(id));
    listed.set_title(job.message.title());
    listed.set_request_class(ToWire(job.terms.request_class));
    listed.set_bits_per_second(job.terms.rate.bits_per_second());
    listed.set_bytes_done(job.bytes_done);
    listed.set_bytes_total(job.bytes_total);
    listed.set_age_seconds(absl::ToDoubleSeconds(clock_.Now() - job.opened));
  }
  for (const auto& [id, booking] : bookings_) {
    if (booking.running != JobId{}) continue;
    v1::Job& listed = *response.add_jobs();
    listed.set_id(Raw(id));
    listed.set_title(booking.record.terms().name());
    listed.set_request_class(ToWire(booking.terms.request_class));
    listed.set_bits_per_second(booking.terms.rate.bits_per_second());
    listed.set_bytes_total(
        booking.terms.rate.BytesIn(absl::Seconds(booking.record.terms().duration_seconds())));
    listed.set_start_unix_seconds(static_cast<int64_t>(booking.record.start_unix_seconds()));
  }
  return response;
}

// The seat stays taken until the client has heard, because until then its strands keep coming.
absl::StatusOr<v1::CancelJobResponse> Jobs::CancelJob(const wire::CancelRequest& request) {
  absl::ReleasableMutexLock lock(&mutex_);
  JobId id{request.id()};
  JobId booking{};
  const auto is_another_tokens = [&](uint64_t token) {
    return request.token_id() != 0 && token != request.token_id();
  };
  absl::Status not_yours =
      absl::PermissionDeniedError("only an operator cancels the jobs of others");
  if (const auto booked = bookings_.find(id); booked != bookings_.end()) {
    if (is_another_tokens(booked->second.record.token_id())) return not_yours;
    booking = std::exchange(id, booked->second.running);
  }
  if (const auto job = jobs_.find(id); job != jobs_.end()) {
    if (is_another_tokens(job->second.message.token_id())) return not_yours;
    job->second.cancelled = true;
    booking = job->second.booking;
  } else if (booking == JobId{}) {
    return absl::NotFoundError(absl::StrCat("there is no job ", request.id()));
  }
  lock.Release();
  if (booking != JobId{}) RETURN_IF_ERROR(DropBooking(booking));
  return v1::CancelJobResponse();
}

std::optional<ObjectLayout> Jobs::FindWritten(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  const auto writer = writers_.find(object);
  if (writer == writers_.end()) return std::nullopt;
  const Job& job = jobs_.at(writer->second);
  const bool usable = job.report ? !job.sealed : job.sealed && !job.cancelled;
  return usable ? std::optional(job.terms.layout) : std::nullopt;
}

void Jobs::Tick() {
  DropPastBookings();
  const v1::StatusResponse status = *Status({});
  for (const v1::DiskStatus& disk : status.disks()) {
    metrics_.disk_reserved.Add({{"disk", HexId(disk.id())}}).Set(disk.reserved_ratio());
    metrics_.disk_up.Add({{"disk", HexId(disk.id())}}).Set(disk.fault().empty() ? 1 : 0);
  }
  metrics_.jobs.Add({{"kind", "reserved"}}).Set(static_cast<double>(status.reserved_jobs()));
  metrics_.jobs.Add({{"kind", "spare_time"}}).Set(static_cast<double>(status.spare_time_jobs()));

  absl::MutexLock lock(&mutex_);
  const bool any_online = std::ranges::any_of(status.disks(), &v1::DiskStatus::online);
  if (any_online && std::exchange(logged_redundancy_, status.redundancy()) != status.redundancy()) {
    LogInfo("new titles are stored at redundancy " + status.redundancy());
  }
  const absl::Time too_old = clock_.Now() - kLease;
  std::vector<JobId> expired;
  for (const auto& [id, job] : jobs_) {
    if (job.renewed >= too_old || members_.IsSilentOnRecord(job.message.consumer().id())) continue;
    LogWarning(absl::StrCat("job ", Raw(id), " on ", Quoted(job.message.title()),
                            ": its client fell silent"));
    expired_.Increment();
    expired.push_back(id);
  }
  for (const JobId id : expired) End(id);
}

absl::Status Jobs::NoSuchJob() const {
  if (members_.IsAwaiting())
    return absl::UnavailableError("a new mediator has not heard of the job yet");
  return absl::AbortedError("the job's lease ran out");
}

absl::StatusOr<Jobs::Job*> Jobs::FindOpen(uint64_t id) {
  const auto job = jobs_.find(JobId{id});
  if (job == jobs_.end()) return NoSuchJob();
  if (job->second.cancelled)
    return absl::CancelledError("the job was cancelled, or its token revoked");
  return &job->second;
}

void Jobs::End(JobId id) {
  const auto job = jobs_.find(id);
  if (job == jobs_.end()) return;
  if (IsWrite(job->second.terms.request_class)) writers_.erase(job->second.terms.layout.id);
  admission_.Release(id);
  // A booking whose recorder has died is taken up again.
  const auto booking = bookings_.find(job->second.booking);
  jobs_.erase(job);
  if (booking == bookings_.end()) return;
  booking->second.running = {};
  HoldBookings();
}

}  // namespace ropewalk
