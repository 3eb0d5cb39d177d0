#pragma once

#include <memory>
#include <string>
#include <utility>

#include "client/policy/standing.h"
#include "client/transfer/distribution_agent.h"
#include "client/transfer/seat.h"

namespace ropewalk {

// The Seat of a JobReader, JobWriter or JobAppender. Until it ends, the distribution agent renews
// its lease and tells it the mediator's news. Used on the distribution agent's loop.
class JobSeat final : public Seat, public std::enable_shared_from_this<JobSeat> {
 public:
  // What moves the job's bytes. None of its methods is called after OnEnded.
  class Listener {
   public:
    // The job has ended. The listener withdraws its strands and frees its buffers.
    virtual void OnEnded() = 0;
    // Called at each renewal while any disk is set aside, whether or not the job uses that disk.
    virtual void OnDisksSetAside() = 0;
    // plan_standing() says that a new plan is due, or layout_standing() that a follow is.
    virtual void OnStandingChanged() = 0;

   protected:
    ~Listener() = default;
  };

  // Takes up the seat that `opened` describes. It must be owned by a shared_ptr. `job` is what
  // the mediator was asked for. `listener` must last until the job ends.
  JobSeat(DistributionAgent& agent, const wire::OpenedJob& opened, RequestClass request_class,
          const wire::ClientJob& job, std::shared_ptr<Signal> wake_owner, Listener* listener);
  JobSeat(const JobSeat&) = delete;
  JobSeat& operator=(const JobSeat&) = delete;

  JobId id() const override { return id_; }
  const absl::Status& status() const override { return status_; }
  void End(const absl::Status& why) override;
  void ReportLateDelivery() override { agent_.CountLateDelivery(); }
  void SetTrickPlay(bool is_on) override;
  bool TryWorkAhead(uint64_t bytes) override {
    return !processor_ || processor_->TryWorkAhead(bytes);
  }
  TrickPlayCost trick_play_cost() const override { return trick_play_cost_; }
  bool is_asked_to_stop() const override { return instruction_ == Instruction::kStop; }
  bool is_asked_to_move() const override { return agent_.draining(); }

  // Ends the job for a fault of its disks, with an error that names its title.
  void Fail(const absl::Status& fault);

  RequestClass request_class() const { return request_class_; }
  // Whether the job has reserved disk time, as against running in spare time.
  bool has_deadlines() const { return HasDeadline(request_class_); }
  // The signal on which the job's owner waits. It is notified whenever the owner may be able to go
  // on, and may be notified by others too.
  Signal& wake_owner() const { return *wake_owner_; }

  // The progress that each renewal reports: the bytes taken by a read's owner, or written.
  uint64_t bytes_done() const { return bytes_done_; }
  void AddBytesDone(uint64_t bytes);

  PlanStanding& plan_standing() { return plan_standing_; }
  LayoutStanding& layout_standing() { return layout_standing_; }

  // What a new mediator must be told in order to seat the job again.
  const wire::ResumeRequest::Job& resumption() const { return resumption_; }
  // Replaces the charter in resumption(): the job's terms, as the mediator signed them.
  void SetCharter(const std::string& charter) { resumption_.set_charter(charter); }
  // Adds to resumption() a seal that is about to be asked for, so that a new mediator finishes it.
  void RecordSeal(const wire::SealRequest& seal) { *resumption_.mutable_seal() = seal; }

  // The distribution agent calls the rest, with the mediator's news.

  // A mediator that knows the job has renewed its lease.
  void OnLeaseRenewed();
  // A new mediator has seated the job again, and given it this charter.
  void OnResumed(const std::string& charter);
  // A column of one of the job's objects has moved to another disk.
  void OnObjectMoved();
  // Some disks are down or slow.
  void OnDisksSetAside();
  // An operator has cancelled a recording, which its owner should now seal.
  void AskToStop() { instruction_ = Instruction::kStop; }
  void SetTrickPlayCost(TrickPlayCost cost) { trick_play_cost_ = cost; }

 private:
  enum class Instruction { kCarryOn, kStop };

  void ReportStanding();

  DistributionAgent& agent_;
  const JobId id_;
  const RequestClass request_class_;
  const std::string title_;
  const std::shared_ptr<Signal> wake_owner_;
  Listener* listener_;  // Null once the job has ended.
  absl::Status status_;
  Instruction instruction_ = Instruction::kCarryOn;
  PlanStanding plan_standing_;
  LayoutStanding layout_standing_;
  TrickPlayCost trick_play_cost_;
  wire::ResumeRequest::Job resumption_;
  uint64_t bytes_done_ = 0;
  std::optional<ProcessorBudget::Hold> processor_;  // Empty once the job has ended.
};

// Returns the pointer to a reader or writer that its owner gets. The job's own task keeps `job`
// alive, but the job ends when the last copy of the returned pointer is dropped.
template <typename Job>
std::shared_ptr<Job> EndWhenDropped(std::shared_ptr<Job> job) {
  Job* const owned = job.get();
  return {owned, [job = std::move(job)](Job* /*owned*/) mutable {
            job->seat()->End(absl::CancelledError("the job was closed"));
            job.reset();
          }};
}

}  // namespace ropewalk
