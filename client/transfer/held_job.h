// What reading and writing have in common: a job that the mediator has admitted, its lease, its
// plan, and the sending of its strands. Used on the distribution agent's loop only.
#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "client/transfer/distribution_agent.h"

namespace ropewalk {

class HeldJob : public std::enable_shared_from_this<HeldJob> {
 public:
  HeldJob(const HeldJob&) = delete;
  HeldJob& operator=(const HeldJob&) = delete;
  virtual ~HeldJob() = default;

  JobId id() const { return id_; }
  const ObjectLayout& layout() const { return layout_; }
  uint64_t bytes_done() const { return bytes_done_; }
  // OK until the job ends.
  const absl::Status& status() const { return status_; }
  // Notified when its owner may be able to go on. The owner may notify it too.
  Signal& changed() { return changed_; }

  // Gives up the seat and the buffers. Only the first call counts. `why` is not OK.
  void End(const absl::Status& why);

 protected:
  struct PlannedStrand {
    uint64_t sequence = 0;
    uint64_t offset = 0;
    uint64_t length = 0;
    absl::Time earliest;
    absl::Time slot_start;
    absl::Time slot_end;
    absl::Time deadline;
  };
  using Answer = std::function<void(absl::Cord data)>;

  HeldJob(DistributionAgent& agent, RequestClass request_class, ObjectLayout layout,
          const wire::OpenedJob& opened);

  // The owner's pointer. The job's own tasks keep it alive, but it ends when the owner lets go.
  template <typename Job>
  static std::shared_ptr<Job> Own(std::shared_ptr<Job> job) {
    Job* const owned = job.get();
    return {owned, [job = std::move(job)](Job* /*owned*/) {
              job->End(absl::CancelledError("the job was closed"));
            }};
  }

  bool reserved() const { return HasDeadline(request_class_); }
  // Whether it is too late to send the strand without taking the disk from another job.
  bool HasMissedItsSlot(const PlannedStrand& strand) const;

  // Takes the next strand of the plan to its disk. A failure ends the job.
  void SendNext(absl::Cord data, Answer answer);
  // Drops the plan and the strands that are on their way; their answers are never given.
  void Withdraw();
  // Replaces the plan, unless the job is withdrawn meanwhile. A failure ends the job.
  Task<bool> Replan(wire::Demand demand);

  rpc::Channel& AgentOf(size_t disk_index) { return agent_.agents_.To(agents_[disk_index]); }
  virtual void DropBuffers() = 0;

  DistributionAgent& agent_;
  ObjectLayout layout_;
  std::deque<PlannedStrand> plan_;  // The strands not yet sent.
  absl::Time plan_start_;
  uint64_t buffer_bytes_ = 0;
  uint64_t bytes_done_ = 0;
  Signal pump_;  // Wakes the task that sends the strands.

 private:
  void Adopt(const v1::TransferPlan& plan);
  void Hear(const PlannedStrand& strand, const absl::StatusOr<absl::Cord>& reply,
            const Answer& answer);

  const JobId id_;
  const RequestClass request_class_;
  const std::vector<std::string> agents_;
  absl::Status status_;
  Signal changed_;
  uint64_t next_sequence_ = 0;
  uint64_t withdrawals_ = 0;
  absl::flat_hash_map<uint64_t, size_t> unanswered_;  // The disk index of each sequence number.
};

}  // namespace ropewalk
