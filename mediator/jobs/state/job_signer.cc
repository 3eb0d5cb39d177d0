#include "mediator/jobs/state/job_signer.h"

#include "common/access/signing.h"
#include "common/rpc/wire.h"

namespace ropewalk {

void JobSigner::AddTickets(JobId id, const ClientJob& terms, const Plan& plan,
                           wire::OpenedJob& opened) {
  // Reads are of whole pieces, and so a little more than is used.
  constexpr double kLeeway = 1.25;
  wire::Ticket ticket;
  ticket.set_job_id(Raw(id));
  ticket.set_request_class(ToWire(terms.request_class));
  ticket.set_term(term_);
  ticket.set_serial(++last_serial_);
  for (size_t part = 0; part < terms.parts(); ++part) {
    const Redundancy redundancy = terms.Part(part).redundancy;
    ticket.set_object_id(Raw(terms.Part(part).id));
    ticket.set_bytes_per_second(kLeeway * terms.rate.bytes_per_second() * redundancy.members() /
                                redundancy.data);
    ticket.set_burst_bytes((2 * plan.buffer_bytes / redundancy.data + kPieceBytes) *
                           redundancy.members());
    opened.add_tickets(Sign(secret_, ticket));
  }
}

std::string JobSigner::CharterOf(JobId id, const Job& job) const {
  wire::Charter charter;
  charter.set_job_id(Raw(id));
  *charter.mutable_job() = job.message();
  for (size_t part = 0; part < job.terms().parts(); ++part)
    *charter.add_objects() = ToWire(job.terms().Part(part));
  *charter.mutable_weights() = {job.terms().weights.begin(), job.terms().weights.end()};
  charter.set_bytes_total(job.bytes_total());
  charter.set_booking_id(Raw(job.booking().value_or(JobId{})));
  charter.set_term(term_);
  return Sign(secret_, charter);
}

std::optional<wire::Charter> JobSigner::ReadCharter(const std::string& signed_charter) const {
  wire::Charter charter;
  if (!Verify(secret_, signed_charter, charter)) return std::nullopt;
  return charter;
}

}  // namespace ropewalk
