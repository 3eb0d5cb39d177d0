// What a job may do, and for whom: its tickets, and its token.
#include "absl/strings/str_format.h"
#include "common/access/signing.h"
#include "common/values.h"
#include "mediator/service/jobs.h"

namespace ropewalk {

void Jobs::AddTickets(JobId id, const ClientJob& terms, const Plan& plan, wire::OpenedJob& opened) {
  // Reads are of whole pieces, and so a little more than is used.
  constexpr double kLeeway = 1.25;
  wire::Ticket ticket;
  ticket.set_job_id(Raw(id));
  ticket.set_request_class(ToWire(terms.request_class));
  ticket.set_term(catalog_.term());
  ticket.set_serial(++tickets_given_);
  for (size_t part = 0; part < terms.parts(); ++part) {
    const Redundancy redundancy = terms.Part(part).redundancy;
    ticket.set_object_id(Raw(terms.Part(part).id));
    ticket.set_bytes_per_second(kLeeway * terms.rate.bytes_per_second() * redundancy.members() /
                                redundancy.data);
    ticket.set_burst_bytes((2 * plan.buffer_bytes / redundancy.data + kPieceBytes) *
                           redundancy.members());
    opened.add_tickets(Sign(catalog_.secret(), ticket));
  }
}

absl::StatusOr<wire::Keys> Jobs::FetchKeys(const wire::Done& /*request*/) {
  wire::Keys keys = tokens_.Keys();
  absl::MutexLock lock(&mutex_);
  if (members_.IsAwaiting()) return keys;
  keys.set_term(catalog_.term());
  keys.set_serial(tickets_given_);
  for (const auto& [id, job] : jobs_) keys.add_open_jobs(Raw(id));
  return keys;
}

std::optional<Refusal> Jobs::OverTokensLimit(uint64_t token, ByteRate rate) const {
  const v1::Token terms = tokens_.Find(token);
  if (terms.bits_per_second() == 0 || rate.is_zero()) return std::nullopt;
  double held = 0;
  for (const auto& [id, job] : jobs_)
    held +=
        job.message.token_id() == token && job.reserved() ? job.terms.rate.bits_per_second() : 0;
  for (const auto& [id, booking] : bookings_)
    held += booking.record.token_id() == token && booking.running == JobId{}
                ? booking.terms.rate.bits_per_second()
                : 0;
  if (held + rate.bits_per_second() <= terms.bits_per_second()) return std::nullopt;
  return Refusal{"token",
                 absl::StrFormat("the token %s may reserve %s and holds %s, and this job needs %s",
                                 Quoted(terms.name()),
                                 FormatRate(ByteRate::BitsPerSecond(terms.bits_per_second())),
                                 FormatRate(ByteRate::BitsPerSecond(held)), FormatRate(rate))};
}

absl::Status Jobs::CheckOwner(JobId id, uint64_t token) {
  absl::MutexLock lock(&mutex_);
  const auto job = jobs_.find(id);
  if (job == jobs_.end() || job->second.message.token_id() == token) return absl::OkStatus();
  return absl::PermissionDeniedError("the job is another's");
}

void Jobs::CancelJobsOf(uint64_t token) {
  absl::MutexLock lock(&mutex_);
  for (auto& [id, job] : jobs_) job.cancelled |= job.message.token_id() == token && !job.report;
}

}  // namespace ropewalk
