#include "client/transfer/held_job.h"

#include <algorithm>
#include <set>
#include <utility>
#include "common/errors.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// Admission leaves room behind every slot for the network and for threads to wake.
constexpr absl::Duration kSlotTolerance = absl::Milliseconds(30);
// How long past its deadline a strand may take before its agent counts as lost.
constexpr absl::Duration kReservedPatience = absl::Minutes(1);
constexpr absl::Duration kSpareTimePatience = absl::Minutes(30);
constexpr absl::Duration kDownPatience = absl::Seconds(20);
constexpr absl::Duration kFollowPause = absl::Seconds(5);

void Ignore(const absl::StatusOr<absl::Cord>& /*reply*/) {}

}  // namespace

HeldJob::HeldJob(DistributionAgent& agent, RequestClass request_class, ObjectLayout layout,
                 const wire::OpenedJob& opened, std::string title)
    : agent_(agent),
      layout_(std::move(layout)),
      id_(JobId{opened.job_id()}),
      request_class_(request_class),
      title_(std::move(title)),
      agents_(opened.agents().begin(), opened.agents().end()) {
  agent_.jobs_[id_] = this;
  Adopt(opened.plan());
}

void HeldJob::End(const absl::Status& why) {
  if (!status_.ok()) return;
  status_ = why;
  agent_.jobs_.erase(id_);
  Withdraw();
  DropBuffers();
  wire::CloseRequest request;
  request.set_job_id(Raw(id_));
  agent_.mediator_.Call(rpc::mediator::kClose.path, rpc::Encode(request), rpc::kControlTimeout,
                        Ignore);
  pump_.Notify();
  changed_.Notify();
}

void HeldJob::Fail(const absl::Status& why) { End(InContext("title " + Quoted(title_), why)); }

void HeldJob::ObjectHasMoved() {
  if (Loop::Now() < follow_after_) return;
  moved_ = true;
  pump_.Notify();
}

bool HeldJob::HasMissedItsSlot(const PlannedVisit& visit) const {
  return std::ranges::any_of(visit.strands, [now = Loop::Now()](const PlannedStrand& strand) {
    return now > strand.slot_start + kSlotTolerance;
  });
}

size_t HeldJob::ColumnOf(const PlannedVisit& visit, uint32_t member) const {
  return layout_.DiskIndexOf(layout_.BlockOf(layout_.StripeAt(visit.offset), member));
}

absl::Status HeldJob::Patience(size_t column) {
  if (!IsDown(column)) {
    down_since_.erase(column);
  } else if (const absl::Time now = Loop::Now();
             now - down_since_.try_emplace(column, now).first->second > kDownPatience) {
    return absl::UnavailableError("disk " + HexId(Raw(layout_.disks[column])) + " does not answer");
  }
  return absl::OkStatus();
}

HeldJob::PlannedVisit HeldJob::TakeNextVisit() {
  PlannedVisit visit = std::move(plan_.front());
  plan_.pop_front();
  next_sequence_ = visit.strands.back().sequence + 1;
  return visit;
}

void HeldJob::Send(const PlannedVisit& visit, uint32_t member, absl::Cord data, Answer answer) {
  const PlannedStrand& strand = visit.strands[member];
  const size_t column = unanswered_[strand.sequence] = ColumnOf(visit, member);
  const bool write = IsWrite(request_class_);
  const BlockRange range =
      write ? BlockRange() : layout_.RangeInMembers(visit.offset, visit.length);

  wire::StrandRequest request;
  request.set_disk_id(Raw(layout_.disks[column]));
  request.set_object_id(Raw(layout_.id));
  request.set_block(layout_.BlockOf(layout_.StripeAt(visit.offset), member));
  request.set_offset(range.offset);
  request.set_length(range.length);
  request.set_job_id(Raw(id_));
  request.set_sequence(strand.sequence);
  request.set_request_class(ToWire(request_class_));
  absl::Duration timeout = kSpareTimePatience;
  if (reserved()) {
    const absl::Time now = Loop::Now();
    request.set_slot_end_seconds(std::max(0.0, absl::ToDoubleSeconds(strand.slot_end - now)));
    request.set_deadline_seconds(std::max(0.0, absl::ToDoubleSeconds(strand.deadline - now)));
    timeout = absl::Seconds(request.deadline_seconds()) + kReservedPatience;
  }
  AgentOf(column).Call(
      write ? rpc::agent::kWrite.path : rpc::agent::kRead.path,
      rpc::Encode(request, std::move(data)), timeout,
      [mailbox = agent_.loop().mailbox(), job = weak_from_this(), sequence = strand.sequence, range,
       answer = std::move(answer)](absl::StatusOr<absl::Cord> reply) {
        mailbox.Post([job, sequence, range, answer, reply = std::move(reply)] {
          if (const auto alive = job.lock()) alive->Hear(sequence, range.length, reply, answer);
        });
      });
}

void HeldJob::Hear(uint64_t sequence, uint64_t length, const absl::StatusOr<absl::Cord>& reply,
                   const Answer& answer) {
  const auto asked = unanswered_.extract(sequence);
  if (asked.empty()) return;
  if (reply.ok()) down_since_.erase(asked.mapped());
  wire::StrandResponse response;
  absl::Cord data;
  absl::Status status = reply.ok() ? rpc::Decode(*reply, response, &data) : reply.status();
  if (status.ok() && data.size() != length)
    status = absl::DataLossError("an agent answered with the wrong number of bytes");
  status.ok() ? answer(std::move(data)) : answer(status);
}

void HeldJob::Recall(const PlannedVisit& visit, uint32_t member) {
  const uint64_t sequence = visit.strands[member].sequence;
  if (unanswered_.erase(sequence) > 0)
    WithdrawFrom(ColumnOf(visit, member), sequence, sequence + 1);
}

void HeldJob::Completed(const PlannedVisit& visit) {
  if (Loop::Now() > visit.deadline) events().missed();
  pump_.Notify();
  changed_.Notify();
}

void HeldJob::Withdraw() {
  ++withdrawals_;
  plan_.clear();
  std::set<size_t> columns;
  for (const auto& [sequence, column] : std::exchange(unanswered_, {})) columns.insert(column);
  for (const size_t column : columns) WithdrawFrom(column, 0, next_sequence_);
}

void HeldJob::WithdrawFrom(size_t column, uint64_t from_sequence, uint64_t before_sequence) {
  wire::WithdrawRequest request;
  request.set_disk_id(Raw(layout_.disks[column]));
  request.set_job_id(Raw(id_));
  request.set_from_sequence(from_sequence);
  request.set_before_sequence(before_sequence);
  AgentOf(column).Call(rpc::agent::kWithdraw.path, rpc::Encode(request), rpc::kControlTimeout,
                       Ignore);
}

Task<bool> HeldJob::Replan(wire::Demand demand) {
  wire::ReplanRequest request;
  request.set_job_id(Raw(id_));
  *request.mutable_demand() = std::move(demand);
  request.set_first_sequence(next_sequence_);
  request.set_keep_from_sequence(next_sequence_);
  for (const auto& [sequence, column] : unanswered_) {
    const uint64_t first_of_visit = RoundDown(sequence, layout_.redundancy.members());
    request.set_keep_from_sequence(std::min(request.keep_from_sequence(), first_of_visit));
  }
  if (reserved()) agent_.events_.replanned();
  const uint64_t withdrawals = withdrawals_;
  const auto plan = co_await agent_.Ask(rpc::mediator::kReplan, request);
  if (!plan.ok()) End(plan.status());
  if (withdrawals != withdrawals_) co_return false;
  Adopt(*plan);
  co_return true;
}

Task<> HeldJob::Follow() {
  moved_ = false;
  wire::FollowRequest request;
  request.set_job_id(Raw(id_));
  request.set_first_sequence(next_sequence_);
  const auto followed = co_await agent_.Ask(rpc::mediator::kFollow, request);
  absl::StatusOr<ObjectLayout> layout =
      followed.ok() ? FromWire(followed->object()) : followed.status();
  if (!layout.ok()) {
    follow_after_ = Loop::Now() + kFollowPause;
    co_return;
  }
  layout_ = *std::move(layout);
  agents_.assign(followed->agents().begin(), followed->agents().end());
  down_since_.clear();
  const absl::Time now = Loop::Now();
  const uint32_t members = layout_.redundancy.members();
  for (const v1::Strand& moved : followed->strands()) {
    const uint64_t visit = (moved.sequence() - next_sequence_) / members;
    if (visit >= plan_.size()) continue;
    PlannedStrand& strand = plan_[visit].strands[moved.sequence() % members];
    strand.slot_start = now + absl::Seconds(moved.slot_start_seconds());
    strand.slot_end = now + absl::Seconds(moved.slot_end_seconds());
  }
}

void HeldJob::Adopt(const v1::TransferPlan& plan) {
  std::vector<const v1::Strand*> strands;
  for (const v1::Braid& braid : plan.braids()) {
    for (const v1::Rope& rope : braid.ropes()) {
      strands.insert(strands.end(), rope.strands().pointer_begin(), rope.strands().pointer_end());
    }
  }
  std::ranges::sort(strands, {}, &v1::Strand::sequence);
  const absl::Time now = Loop::Now();
  plan_.clear();
  for (const v1::Strand* strand : strands) {
    const absl::Time earliest = now + absl::Seconds(strand->earliest_seconds());
    if (plan_.empty() || plan_.back().strands.size() == layout_.redundancy.members()) {
      plan_.push_back({strand->offset(), strand->length(), earliest});
    }
    PlannedVisit& visit = plan_.back();
    visit.earliest = std::min(visit.earliest, earliest);
    PlannedStrand& added = visit.strands.emplace_back(PlannedStrand{strand->sequence()});
    if (!reserved()) continue;
    added.slot_start = now + absl::Seconds(strand->slot_start_seconds());
    added.slot_end = now + absl::Seconds(strand->slot_end_seconds());
    // A later member's deadline is never sooner.
    visit.deadline = added.deadline = now + absl::Seconds(strand->deadline_seconds());
  }
  plan_start_ = now + absl::Seconds(plan.start_seconds());
  buffer_bytes_ = plan.buffer_bytes();
}

}  // namespace ropewalk
