#include "mediator/jobs/job_admin.h"

#include "absl/strings/str_cat.h"
#include "common/check.h"

namespace ropewalk {
namespace {

absl::Status CheckMayCancel(const wire::CancelRequest& request, uint64_t owner) {
  if (request.token_id() == 0 || request.token_id() == owner) return absl::OkStatus();
  return absl::PermissionDeniedError("only an operator cancels the jobs of others");
}

}  // namespace

absl::StatusOr<v1::ListJobsResponse> JobAdmin::ListJobs(const v1::ListJobsRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  v1::ListJobsResponse response;
  for (const auto& [id, job] : jobs_) {
    if (job.is_cancelled()) continue;
    v1::Job& listed = *response.add_jobs();
    listed.set_id(Raw(id));
    listed.set_title(job.message().title());
    listed.set_request_class(ToWire(job.terms().request_class));
    listed.set_bits_per_second(job.terms().rate.bits_per_second());
    listed.set_bytes_done(job.bytes_done());
    listed.set_bytes_total(job.bytes_total());
    listed.set_age_seconds(absl::ToDoubleSeconds(clock_.Now() - job.opened_at()));
  }
  for (const auto& [id, booking] : booking_table_.all()) {
    if (!booking.is_waiting()) continue;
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

absl::StatusOr<v1::CancelJobResponse> JobAdmin::CancelJob(const wire::CancelRequest& request) {
  const JobId id{request.id()};
  absl::ReleasableMutexLock lock(&mutex_);
  Job* job = nullptr;
  std::optional<JobId> booking;
  if (const Booking* booked = booking_table_.Find(id)) {
    RETURN_IF_ERROR(CheckMayCancel(request, booked->record.token_id()));
    booking = id;
    if (booked->recorder) job = jobs_.Find(*booked->recorder);
  } else {
    job = jobs_.Find(id);
    if (job == nullptr) return absl::NotFoundError(absl::StrCat("there is no job ", request.id()));
  }
  if (job != nullptr) {
    RETURN_IF_ERROR(CheckMayCancel(request, job->message().token_id()));
    job->Cancel();
    booking = job->booking();
  }
  lock.Release();
  if (booking) RETURN_IF_ERROR(bookings_.Drop(*booking));
  return v1::CancelJobResponse();
}

void JobAdmin::CancelJobsOf(uint64_t token) {
  absl::MutexLock lock(&mutex_);
  for (auto& [id, job] : jobs_) {
    if (job.message().token_id() == token && !job.is_recording()) job.Cancel();
  }
}

absl::Status JobAdmin::CheckOwner(JobId id, uint64_t token) {
  absl::MutexLock lock(&mutex_);
  const Job* job = jobs_.Find(id);
  if (job == nullptr || job->message().token_id() == token) return absl::OkStatus();
  return absl::PermissionDeniedError("the job is another's");
}

}  // namespace ropewalk
