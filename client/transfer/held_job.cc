#include "client/transfer/held_job.h"

#include <algorithm>
#include <set>
#include <utility>

namespace ropewalk {
namespace {

// Admission leaves room behind every slot for the network and for threads to wake.
constexpr absl::Duration kSlotTolerance = absl::Milliseconds(30);
// How long past its deadline a strand may take before its agent counts as lost.
constexpr absl::Duration kReservedPatience = absl::Minutes(1);
constexpr absl::Duration kSpareTimePatience = absl::Minutes(30);

void Ignore(const absl::StatusOr<absl::Cord>& /*reply*/) {}

}  // namespace

HeldJob::HeldJob(DistributionAgent& agent, RequestClass request_class, ObjectLayout layout,
                 const wire::OpenedJob& opened)
    : agent_(agent),
      layout_(std::move(layout)),
      id_(JobId{opened.job_id()}),
      request_class_(request_class),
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

bool HeldJob::HasMissedItsSlot(const PlannedStrand& strand) const {
  return reserved() && Loop::Now() > strand.slot_start + kSlotTolerance;
}

void HeldJob::SendNext(absl::Cord data, Answer answer) {
  const PlannedStrand strand = plan_.front();
  plan_.pop_front();
  next_sequence_ = strand.sequence + 1;
  const uint64_t block = layout_.StripeAt(strand.offset);
  const size_t disk_index = layout_.DiskIndexOf(block);
  unanswered_[strand.sequence] = disk_index;

  wire::StrandRequest request;
  request.set_disk_id(Raw(layout_.disks[disk_index]));
  request.set_object_id(Raw(layout_.id));
  request.set_block(block);
  request.set_offset(strand.offset - layout_.StripeStart(block));
  request.set_length(strand.length);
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
  const char* path = IsWrite(request_class_) ? rpc::agent::kWrite.path : rpc::agent::kRead.path;
  AgentOf(disk_index)
      .Call(path, rpc::Encode(request, std::move(data)), timeout,
            [mailbox = agent_.loop().mailbox(), job = weak_from_this(), strand,
             answer = std::move(answer)](absl::StatusOr<absl::Cord> reply) {
              mailbox.Post([job, strand, answer, reply = std::move(reply)] {
                if (const auto alive = job.lock()) alive->Hear(strand, reply, answer);
              });
            });
}

void HeldJob::Hear(const PlannedStrand& strand, const absl::StatusOr<absl::Cord>& reply,
                   const Answer& answer) {
  if (unanswered_.erase(strand.sequence) == 0) return;
  if (!reply.ok()) return End(reply.status());
  if (reserved() && Loop::Now() > strand.deadline) agent_.events_.missed();
  wire::StrandResponse response;
  absl::Cord data;
  if (const absl::Status read = rpc::Decode(*reply, response, &data); !read.ok()) return End(read);
  if (!IsWrite(request_class_) && data.size() != strand.length) {
    return End(absl::DataLossError("an agent answered with the wrong number of bytes"));
  }
  answer(std::move(data));
  pump_.Notify();
  changed_.Notify();
}

void HeldJob::Withdraw() {
  ++withdrawals_;
  plan_.clear();
  std::set<size_t> disks;
  for (const auto& [sequence, disk_index] : std::exchange(unanswered_, {}))
    disks.insert(disk_index);
  for (const size_t disk_index : disks) {
    wire::WithdrawRequest request;
    request.set_disk_id(Raw(layout_.disks[disk_index]));
    request.set_job_id(Raw(id_));
    request.set_before_sequence(next_sequence_);
    AgentOf(disk_index)
        .Call(rpc::agent::kWithdraw.path, rpc::Encode(request), rpc::kControlTimeout, Ignore);
  }
}

Task<bool> HeldJob::Replan(wire::Demand demand) {
  wire::ReplanRequest request;
  request.set_job_id(Raw(id_));
  *request.mutable_demand() = std::move(demand);
  request.set_first_sequence(next_sequence_);
  request.set_keep_from_sequence(next_sequence_);
  for (const auto& [sequence, disk_index] : unanswered_) {
    request.set_keep_from_sequence(std::min(request.keep_from_sequence(), sequence));
  }
  if (reserved()) agent_.events_.replanned();
  const uint64_t withdrawals = withdrawals_;
  const auto plan = co_await agent_.Ask(rpc::mediator::kReplan, request);
  if (!plan.ok()) End(plan.status());
  if (withdrawals != withdrawals_) co_return false;
  Adopt(*plan);
  co_return true;
}

void HeldJob::Adopt(const v1::TransferPlan& plan) {
  const absl::Time now = Loop::Now();
  plan_.clear();
  for (const v1::Braid& braid : plan.braids()) {
    for (const v1::Rope& rope : braid.ropes()) {
      for (const v1::Strand& strand : rope.strands()) {
        plan_.push_back({strand.sequence(), strand.offset(), strand.length(),
                         now + absl::Seconds(strand.earliest_seconds()),
                         now + absl::Seconds(strand.slot_start_seconds()),
                         now + absl::Seconds(strand.slot_end_seconds()),
                         now + absl::Seconds(strand.deadline_seconds())});
      }
    }
  }
  std::ranges::sort(plan_, {}, &PlannedStrand::sequence);
  plan_start_ = now + absl::Seconds(plan.start_seconds());
  buffer_bytes_ = plan.buffer_bytes();
}

}  // namespace ropewalk
