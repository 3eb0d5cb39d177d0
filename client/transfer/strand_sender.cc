#include "client/transfer/strand_sender.h"

#include <algorithm>
#include <set>
#include <utility>

namespace ropewalk {
namespace {

// How long past its deadline a strand may take before its agent counts as lost.
constexpr absl::Duration kTimeoutPastDeadline = absl::Minutes(1);
constexpr absl::Duration kSpareTimeTimeout = absl::Minutes(30);

}  // namespace

void StrandSender::Send(const PlannedVisit& visit, uint32_t member, absl::Cord data,
                        Callback done) {
  const PlannedStrand& strand = visit.strands[member];
  const size_t column = columns_.ColumnOf(visit, member);
  open_.Add(visit, member, column);
  const bool write = IsWrite(seat_.request_class());
  const ObjectLayout& part = columns_.parts()[visit.part];
  const BlockRange range = write ? BlockRange() : part.RangeInMembers(visit.offset, visit.length);
  wire::StrandRequest request = NewRequest(column, strand.sequence, held_space_);
  request.set_object_id(Raw(part.id));
  request.set_block(visit.BlockOf(part, member));
  request.set_offset(range.offset);
  request.set_length(range.length);
  absl::Duration timeout = kSpareTimeTimeout;
  if (seat_.has_deadlines()) {
    const absl::Time now = agent_.loop().Now();
    request.set_slot_end_seconds(std::max(0.0, absl::ToDoubleSeconds(strand.slot_end - now)));
    request.set_deadline_seconds(std::max(0.0, absl::ToDoubleSeconds(strand.deadline - now)));
    if (!write)
      request.set_window_opens_seconds(std::max(0.0, absl::ToDoubleSeconds(visit.earliest - now)));
    timeout = absl::Seconds(request.deadline_seconds()) + kTimeoutPastDeadline;
  }
  CallAgent(column, write ? rpc::agent::kWrite.path : rpc::agent::kRead.path,
            rpc::Encode(request, std::move(data)), timeout,
            [this, sequence = strand.sequence, range,
             done = std::move(done)](const absl::StatusOr<absl::Cord>& reply) {
              OnReply(sequence, range.length, reply, done);
            });
}

void StrandSender::OnReply(uint64_t sequence, uint64_t expected_bytes,
                           const absl::StatusOr<absl::Cord>& reply, const Callback& done) {
  const std::optional<OpenStrands::Entry> strand = open_.Remove(sequence);
  if (!strand) return;
  if (reply.ok()) columns_.RecordAnswerFrom(strand->column);
  wire::StrandResponse response;
  absl::Cord data;
  absl::Status status = reply.ok() ? rpc::Decode(*reply, response, &data) : reply.status();
  if (status.ok() && data.size() != expected_bytes)
    status = absl::DataLossError("an agent answered with the wrong number of bytes");
  status.ok() ? done(std::move(data)) : done(status);
}

void StrandSender::Withdraw(const PlannedVisit& visit, uint32_t member) {
  const uint64_t sequence = visit.strands[member].sequence;
  if (const auto strand = open_.Remove(sequence))
    CancelAtDisk(strand->column, sequence, sequence + 1);
}

void StrandSender::WithdrawAll(const VisitPlan& plan) {
  std::set<size_t> columns;
  for (const auto& [sequence, strand] : open_.RemoveAll()) columns.insert(strand.column);
  for (const size_t column : columns) CancelAtDisk(column, 0, plan.next_sequence());
}

wire::StrandRequest StrandSender::NewRequest(size_t column, uint64_t sequence,
                                             HeldSpace held_space) const {
  wire::StrandRequest request;
  request.set_disk_id(Raw(columns_.DiskOf(column)));
  request.set_job_id(Raw(seat_.id()));
  request.set_sequence(sequence);
  request.set_ticket(columns_.TicketFor(column));
  request.set_request_class(ToWire(seat_.request_class()));
  if (IsWrite(seat_.request_class()) && held_space == HeldSpace::kLeaveFree)
    request.set_keep_free_bytes(columns_.HeldBytesOn(column));
  return request;
}

void StrandSender::CallAgent(size_t column, const char* path, absl::Cord request,
                             absl::Duration timeout, Callback done) {
  agent_.AgentAt(columns_.AgentOf(column))
      .Call(path, std::move(request), timeout,
            [mailbox = agent_.loop().mailbox(), weak_seat = seat_.weak_from_this(),
             done = std::move(done)](absl::StatusOr<absl::Cord> reply) {
              mailbox.Post([weak_seat, done, reply = std::move(reply)] {
                // A job is never destroyed before it has ended.
                const auto seat = weak_seat.lock();
                if (seat != nullptr && seat->status().ok()) done(reply);
              });
            });
}

void StrandSender::CancelAtDisk(size_t column, uint64_t from_sequence, uint64_t before_sequence) {
  wire::WithdrawRequest request;
  request.set_disk_id(Raw(columns_.DiskOf(column)));
  request.set_job_id(Raw(seat_.id()));
  request.set_ticket(columns_.TicketFor(column));
  request.set_from_sequence(from_sequence);
  request.set_before_sequence(before_sequence);
  agent_.AgentAt(columns_.AgentOf(column))
      .Call(rpc::agent::kWithdraw.path, rpc::Encode(request), rpc::kControlTimeout,
            [](const absl::StatusOr<absl::Cord>& /*reply*/) {});
}

}  // namespace ropewalk
