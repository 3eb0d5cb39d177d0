#include "client/transfer/held_job.h"

#include <algorithm>
#include <set>
#include <utility>
#include "client/transfer/improvising.h"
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
// No strand is sent meanwhile, so this is well within a strand's window.
constexpr absl::Duration kPlanningTimeout = absl::Seconds(2);
constexpr absl::Duration kFollowPause = absl::Seconds(5);

void Ignore(const absl::StatusOr<absl::Cord>& /*reply*/) {}

}  // namespace

HeldJob::HeldJob(DistributionAgent& agent, RequestClass request_class,
                 std::vector<ObjectLayout> parts, const wire::OpenedJob& opened, std::string title,
                 std::shared_ptr<Signal> wake_owner)
    : agent_(agent),

      id_(JobId{opened.job_id()}),
      request_class_(request_class),
      title_(std::move(title)),
      agents_(opened.agents().begin(), opened.agents().end()),
      tickets_(opened.tickets().begin(), opened.tickets().end()),
      trick_play_cost_(FromWire(opened.skim_cost())),
      changed_(std::move(wake_owner)) {
  resumption_.set_charter(opened.charter());
  agent_.jobs_[id_] = this;
  SetParts(std::move(parts));
  Adopt(opened.plan());
}

absl::StatusOr<std::vector<ObjectLayout>> HeldJob::PartsOf(const wire::OpenedJob& opened) {
  std::vector<ObjectLayout> parts;
  ASSIGN_OR_RETURN(parts.emplace_back(), FromWire(opened.object()));
  for (const wire::ObjectRecord& object : opened.further_objects()) {
    ASSIGN_OR_RETURN(parts.emplace_back(), FromWire(object));
  }
  return parts;
}

void HeldJob::SetParts(std::vector<ObjectLayout> parts) {
  parts_ = std::move(parts);
  first_columns_.clear();
  disks_.clear();
  for (const ObjectLayout& part : parts_) {
    first_columns_.push_back(disks_.size());
    disks_.insert(disks_.end(), part.disks.begin(), part.disks.end());
  }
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
  changed_->Notify();
}

void HeldJob::Fail(const absl::Status& why) { End(rpc::OfTitle(Quoted(title_), why)); }

void HeldJob::ObjectHasMoved() {
  if (SteadyClock().Now() < follow_after_) return;
  moved_ = true;
  pump_.Notify();
}

void HeldJob::Renewed() {
  if (follow_is_unanswered_) ObjectHasMoved();
  if (!plan_has_no_slots_) return;
  plan_is_to_be_told_ = true;
  pump_.Notify();
}

void HeldJob::Resumed(const std::string& charter) {
  resumption_.set_charter(charter);
  plan_has_no_slots_ = reserved();
  Renewed();
}

std::string HeldJob::TicketFor(size_t column) const {
  const size_t part = std::ranges::upper_bound(first_columns_, column) - first_columns_.begin() - 1;
  return part < tickets_.size() ? tickets_[part] : "";
}

bool HeldJob::HasMissedItsSlot(const PlannedVisit& visit) const {
  return std::ranges::any_of(visit.strands,
                             [now = SteadyClock().Now()](const PlannedStrand& strand) {
                               return now > strand.slot_start + kSlotTolerance;
                             });
}

size_t HeldJob::ColumnOf(const PlannedVisit& visit, uint32_t member) const {
  const ObjectLayout& part = parts_[visit.part];
  return first_columns_[visit.part] +
         part.DiskIndexOf(part.BlockOf(part.StripeAt(visit.offset), member));
}

bool HeldJob::CanDoWithout(size_t column) const {
  const auto lost = [&](size_t other) {
    return other == column || layout().lacking.contains(other);
  };
  return layout().CountInGroup(column, lost) <= layout().redundancy.parity;
}

uint64_t HeldJob::HeldBytesOn(size_t column) const {
  const auto held = agent_.held_bytes_.find(disks_[column]);
  return takes_held_space_ || held == agent_.held_bytes_.end() ? 0 : held->second;
}

wire::StrandRequest HeldJob::StrandTo(size_t column, uint64_t sequence) const {
  wire::StrandRequest request;
  request.set_disk_id(Raw(disks_[column]));
  request.set_job_id(Raw(id_));
  request.set_sequence(sequence);
  request.set_ticket(TicketFor(column));
  request.set_request_class(ToWire(request_class_));
  if (IsWrite(request_class_)) request.set_keep_free_bytes(HeldBytesOn(column));
  return request;
}

void HeldJob::CallAgent(size_t column, const char* path, absl::Cord request, absl::Duration timeout,
                        Answer hear) {
  agent_.AgentAt(agents_[column])
      .Call(path, std::move(request), timeout,
            [mailbox = agent_.loop().mailbox(), job = weak_from_this(),
             hear = std::move(hear)](absl::StatusOr<absl::Cord> reply) {
              mailbox.Post([job, hear, reply = std::move(reply)] {
                if (const auto alive = job.lock()) hear(reply);
              });
            });
}

absl::Status HeldJob::Patience(size_t column) {
  if (!IsDown(column)) {
    down_since_.erase(column);
  } else if (const absl::Time now = SteadyClock().Now();
             now - down_since_.try_emplace(column, now).first->second > kDownPatience) {
    return absl::UnavailableError("disk " + HexId(Raw(disks_[column])) + " does not answer");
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
  const size_t column = ColumnOf(visit, member);
  unanswered_[strand.sequence] = {column, visit.strands.front().sequence};
  const bool write = IsWrite(request_class_);
  const ObjectLayout& part = parts_[visit.part];
  const BlockRange range = write ? BlockRange() : part.RangeInMembers(visit.offset, visit.length);
  wire::StrandRequest request = StrandTo(column, strand.sequence);
  request.set_object_id(Raw(part.id));
  request.set_block(part.BlockOf(part.StripeAt(visit.offset), member));
  request.set_offset(range.offset);
  request.set_length(range.length);
  absl::Duration timeout = kSpareTimePatience;
  if (reserved()) {
    const absl::Time now = SteadyClock().Now();
    request.set_slot_end_seconds(std::max(0.0, absl::ToDoubleSeconds(strand.slot_end - now)));
    request.set_deadline_seconds(std::max(0.0, absl::ToDoubleSeconds(strand.deadline - now)));
    timeout = absl::Seconds(request.deadline_seconds()) + kReservedPatience;
  }
  CallAgent(column, write ? rpc::agent::kWrite.path : rpc::agent::kRead.path,
            rpc::Encode(request, std::move(data)), timeout,
            [this, sequence = strand.sequence, range,
             answer = std::move(answer)](const absl::StatusOr<absl::Cord>& reply) {
              Hear(sequence, range.length, reply, answer);
            });
}

void HeldJob::Hear(uint64_t sequence, uint64_t length, const absl::StatusOr<absl::Cord>& reply,
                   const Answer& answer) {
  const auto asked = unanswered_.extract(sequence);
  if (asked.empty()) return;
  if (reply.ok()) down_since_.erase(asked.mapped().column);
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
  if (SteadyClock().Now() > visit.deadline) events().missed();
  pump_.Notify();
  changed_->Notify();
}

void HeldJob::Withdraw() {
  ++withdrawals_;
  plan_.clear();
  std::set<size_t> columns;
  for (const auto& [sequence, asked] : std::exchange(unanswered_, {})) columns.insert(asked.column);
  for (const size_t column : columns) WithdrawFrom(column, 0, next_sequence_);
}

void HeldJob::WithdrawFrom(size_t column, uint64_t from_sequence, uint64_t before_sequence) {
  wire::WithdrawRequest request;
  request.set_disk_id(Raw(disks_[column]));
  request.set_job_id(Raw(id_));
  request.set_ticket(TicketFor(column));
  request.set_from_sequence(from_sequence);
  request.set_before_sequence(before_sequence);
  agent_.AgentAt(agents_[column])
      .Call(rpc::agent::kWithdraw.path, rpc::Encode(request), rpc::kControlTimeout, Ignore);
}

Task<bool> HeldJob::Replan(wire::Demand demand, std::optional<absl::Time> start) {
  wire::ReplanRequest request;
  request.set_job_id(Raw(id_));
  *request.mutable_demand() = std::move(demand);
  request.set_first_sequence(next_sequence_);
  request.set_keep_from_sequence(next_sequence_);
  for (const auto& [sequence, asked] : unanswered_)
    request.set_keep_from_sequence(std::min(request.keep_from_sequence(), asked.first_of_visit));
  if (start)
    request.set_start_seconds(std::max(0.0, absl::ToDoubleSeconds(*start - SteadyClock().Now())));
  if (reserved() && !start) agent_.events_.replanned();
  const uint64_t withdrawals = withdrawals_;
  absl::StatusOr<v1::TransferPlan> plan = absl::UnavailableError("the mediator does not answer");
  if (agent_.answered_)
    plan = co_await Call(agent_.loop(), agent_.mediator_, rpc::mediator::kReplan, request,
                         kPlanningTimeout);
  // A new mediator may not know the job yet. If its lease has run out, the next renewal says so.
  plan_is_to_be_told_ = false;
  plan_has_no_slots_ = rpc::IsOutage(plan.status()) || absl::IsAborted(plan.status());
  if (plan_has_no_slots_) {
    if (start)
      request.set_start_seconds(std::max(0.0, absl::ToDoubleSeconds(*start - SteadyClock().Now())));
    plan = ImprovisePlan(request, parts_, request_class_, buffer_bytes_);
  }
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
  const auto followed = co_await Call(agent_.loop(), agent_.mediator_, rpc::mediator::kFollow,
                                      request, kPlanningTimeout);
  follow_is_unanswered_ = rpc::IsOutage(followed.status());
  std::vector<ObjectLayout> parts;
  for (int part = 0; followed.ok() && part < followed->objects_size(); ++part) {
    if (auto moved = FromWire(followed->objects(part)); moved.ok())
      parts.push_back(*std::move(moved));
  }
  if (parts.size() != parts_.size()) {
    follow_after_ = SteadyClock().Now() + kFollowPause;
    co_return;
  }
  SetParts(std::move(parts));
  resumption_.set_charter(followed->charter());
  agents_.assign(followed->agents().begin(), followed->agents().end());
  down_since_.clear();
  const absl::Time now = SteadyClock().Now();
  for (const v1::Strand& moved : followed->strands()) {
    const auto visit = std::ranges::partition_point(plan_, [&](const PlannedVisit& one) {
      return one.strands.back().sequence < moved.sequence();
    });
    if (visit == plan_.end() || visit->strands.front().sequence > moved.sequence()) continue;
    PlannedStrand& strand = visit->strands[moved.sequence() - visit->strands.front().sequence];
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
  const absl::Time now = SteadyClock().Now();
  plan_.clear();
  for (const v1::Strand* strand : strands) {
    const absl::Time earliest = now + absl::Seconds(strand->earliest_seconds());
    if (plan_.empty() ||
        plan_.back().strands.size() == parts_.at(plan_.back().part).redundancy.members()) {
      plan_.push_back({.offset = strand->offset(),
                       .length = strand->length(),
                       .earliest = earliest,
                       .part = strand->part()});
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
