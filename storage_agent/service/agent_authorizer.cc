#include "storage_agent/service/agent_authorizer.h"

#include "absl/strings/str_format.h"
#include "common/block_geometry.h"
#include "common/check.h"

namespace ropewalk {
namespace {

absl::Status NotCovered() {
  return absl::PermissionDeniedError("the ticket does not cover this request");
}

}  // namespace

absl::Status AgentAuthorizer::CheckTerm(uint64_t term) {
  absl::MutexLock lock(&mutex_);
  term_ = std::max(term_, term);
  if (term == term_) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrFormat(
      "the mediator of term %d has been succeeded by that of term %d", term, term_));
}

absl::Status AgentAuthorizer::Authorize(const rpc::Caller& caller, wire::StrandRequest& request,
                                        uint64_t data_bytes) {
  if (!caller.checked) return absl::OkStatus();
  ASSIGN_OR_RETURN(const wire::Ticket ticket, keyring_.CheckTicket(request.ticket()));
  ASSIGN_OR_RETURN(const RequestClass granted, FromWire(ticket.request_class()));
  const v1::RequestClass spare_time = IsWrite(granted) ? v1::W_NN : v1::R_NN;
  const bool repair = ticket.job_id() == 0;
  if (ticket.object_id() != request.object_id() || ticket.job_id() != request.job_id() ||
      (request.replace() && !repair) || (repair && !caller.is_peer()) ||
      (request.request_class() != ticket.request_class() && request.request_class() != spare_time))
    return NotCovered();
  // Brokers are not limited: their plans follow a title's bursts, and they are trusted to keep to
  // them. A request counts as at least one piece, since no visit to a disk costs less.
  if (!caller.is_peer() && request.request_class() != spare_time &&
      !TryChargeRate(ticket, std::max({request.length(), data_bytes, kPieceBytes})))
    request.set_request_class(spare_time);
  return absl::OkStatus();
}

absl::Status AgentAuthorizer::Authorize(const rpc::Caller& caller, wire::SyncRequest& request,
                                        uint64_t /*data_bytes*/) const {
  if (!caller.checked) return absl::OkStatus();
  ASSIGN_OR_RETURN(const wire::Ticket ticket, keyring_.CheckTicket(request.ticket()));
  ASSIGN_OR_RETURN(const RequestClass granted, FromWire(ticket.request_class()));
  return ticket.object_id() == request.object_id() && IsWrite(granted) ? absl::OkStatus()
                                                                       : NotCovered();
}

absl::Status AgentAuthorizer::Authorize(const rpc::Caller& caller, wire::WithdrawRequest& request,
                                        uint64_t /*data_bytes*/) const {
  if (!caller.checked) return absl::OkStatus();
  ASSIGN_OR_RETURN(const wire::Ticket ticket, keyring_.CheckTicket(request.ticket()));
  return ticket.job_id() == request.job_id() ? absl::OkStatus() : NotCovered();
}

bool AgentAuthorizer::TryChargeRate(const wire::Ticket& ticket, uint64_t bytes) {
  const ByteRate rate = ByteRate::BytesPerSecond(ticket.bytes_per_second());
  const absl::Time now = clock_.Now();
  absl::MutexLock lock(&mutex_);
  if (!earned_at_.contains(ticket.job_id()))
    absl::erase_if(earned_at_, [&](const auto& job) { return job.second < now; });
  absl::Time& earned_at = earned_at_.try_emplace(ticket.job_id(), now).first->second;
  const absl::Time after = std::max(earned_at, now) + rate.TimeFor(bytes);
  if (after > now + rate.TimeFor(ticket.burst_bytes())) return false;
  earned_at = after;
  return true;
}

}  // namespace ropewalk
