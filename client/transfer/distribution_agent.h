#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "client/policy/processor_budget.h"
#include "client/transfer/consumer_limits.h"
#include "client/transfer/mediator_client.h"
#include "client/transfer/set_aside_disks.h"
#include "common/async/task.h"
#include "common/rpc/directory.h"
#include "common/rpc/internal_methods.h"

namespace ropewalk {

class JobSeat;

// Hooks for metrics, which are called on the distribution agent's loop.
struct TransferEvents {
  // A visit or an append was completed after its deadline.
  std::function<void()> missed = [] {};
  // A job with deadlines asked for a new plan with a new start, as after a seek or a missed slot.
  std::function<void()> replanned = [] {};
  // A visit's bytes were reconstructed from parity.
  std::function<void()> reconstructed = [] {};
  // A viewer who was reading was sent bytes after it needed them.
  std::function<void()> delivered_late = [] {};
};

// Returns how the processor's budget classes a job when it opens.
WorkKind WorkKindOf(const wire::ClientJob& job);

// A process's side of its client-jobs. It opens them at the mediator, renews their leases, and
// passes the mediator's news on to their seats. JobReader, JobWriter and JobAppender move the
// bytes. It is used on its loop, except where a method says otherwise. That loop must be stopped
// before the agent is destroyed.
class DistributionAgent {
 public:
  // Starts the task that renews the leases. It may be called from any thread. `agents` reaches the
  // storage agents. The three references outlive the distribution agent.
  DistributionAgent(Loop& loop, rpc::Channel& mediator, rpc::Directory& agents,
                    const ConsumerLimits& limits, TransferEvents events = {});

  Loop& loop() { return loop_; }
  const MediatorClient& mediator() const { return mediator_; }
  // The channel to the storage agent at `address`. It lasts as long as the directory.
  rpc::Channel& AgentAt(const std::string& address) { return agents_.To(address); }

  // Each names this process as the consumer in `request`, and asks the mediator to open the job.
  // While the answer is UNAVAILABLE it asks again, for a short time, or for longer if the cluster
  // is starting. The job's lease is not renewed until a JobSeat is made from the result.
  Task<absl::StatusOr<wire::OpenedJob>> Open(wire::OpenReadRequest& request);
  Task<absl::StatusOr<wire::OpenedJob>> Open(wire::OpenWriteRequest& request);
  // Whether the mediator would now refuse the job for the sake of this process's processor.
  bool IsTooBusyFor(const wire::ClientJob& job) const;
  Task<absl::StatusOr<wire::OpenedJob>> Open(wire::OpenRecordingRequest& request);

  // Whether the mediator answered the last renewal, and was ready for jobs. Thread-safe.
  bool ready() const { return ready_; }

  // Tells the mediator, from the next call on, the gRPC address at which this broker is reached.
  void SetAddress(const std::string& address) { consumer_.set_address(address); }

  // Tells the mediator that this process wants no more work, and asks each job's owner to move to
  // another broker. No job is ended.
  void Drain();
  bool draining() const { return draining_; }
  // What the jobs take of the loop's time. It limits nothing unless the process calls Observe.
  ProcessorBudget& processor() { return processor_; }

  // How many jobs have a seat that has not ended.
  size_t open_jobs() const { return seats_.size(); }

  // Tells the mediator that all of this process's jobs are over. It blocks, so call it from another
  // thread, once the loop has stopped.
  void Leave();

  // The rest is for the parts of a job.

  // Renews the lease of `seat` and gives it the mediator's news, until CloseSeat is called.
  void AddSeat(JobId id, JobSeat& seat) { seats_[id] = &seat; }
  // Forgets the seat, and tells the mediator that its job is over.
  void CloseSeat(JobId id);
  // Whether the last renewal was answered. While it was not, a job does not wait for a plan.
  bool mediator_answers() const { return mediator_answers_; }
  // Kept up to date by each renewal and each Open.
  const SetAsideDisks& set_aside() const { return set_aside_; }
  const TransferEvents& events() const { return events_; }
  // Counts a late delivery in events(), and in the renewals, from which `status` shows it.
  void CountLateDelivery() {
    ++late_deliveries_;
    events_.delivered_late();
  }

 private:
  template <typename Request>
  Task<absl::StatusOr<wire::OpenedJob>> OpenWithRetries(
      rpc::Method<Request, wire::OpenedJob> method, Request& request);
  Task<> KeepLeases();
  wire::RenewRequest RenewalRequest() const;
  void ApplyRenewal(const wire::RenewResponse& answer);
  // Asks a new mediator to seat the jobs that it does not know, and ends those that it will not.
  Task<> ResumeUnknownJobs(wire::RenewResponse answer);
  // Returns null if the job has ended.
  JobSeat* FindSeat(uint64_t id) const;
  void EndJobs(const google::protobuf::RepeatedField<uint64_t>& ids, const absl::Status& why);
  void UpdateSetAside(const wire::SetAside& disks);

  Loop& loop_;
  const MediatorClient mediator_;
  rpc::Directory& agents_;
  const TransferEvents events_;
  wire::Consumer consumer_;
  ProcessorBudget processor_;
  absl::flat_hash_map<JobId, JobSeat*> seats_;
  SetAsideDisks set_aside_;
  absl::Time starting_until_;  // Until then, Open takes UNAVAILABLE for a cluster that is starting.
  bool mediator_answers_ = true;
  bool draining_ = false;
  uint64_t late_deliveries_ = 0;
  std::atomic<bool> ready_ = false;
};

}  // namespace ropewalk
