#pragma once

#include <functional>

#include "client/policy/open_strands.h"
#include "client/transfer/distribution_agent.h"
#include "client/transfer/job_columns.h"
#include "client/transfer/job_seat.h"

namespace ropewalk {

// Makes one job's calls to the storage agents. Used on the distribution agent's loop.
class StrandSender {
 public:
  // Runs on the loop, and never from within the call that it was given to. It is not run if the
  // job has ended by then, so it may refer to the job.
  using Callback = std::function<void(absl::StatusOr<absl::Cord>)>;

  // Whether a write may use the space that is held for bookings and recordings.
  enum class HeldSpace { kLeaveFree, kMayUse };

  // The references outlive it. `held_space` is for the strands that Send writes.
  StrandSender(DistributionAgent& agent, JobSeat& seat, JobColumns& columns,
               HeldSpace held_space = HeldSpace::kLeaveFree)
      : agent_(agent), seat_(seat), columns_(columns), held_space_(held_space) {}

  // Sends the strand of one member of `visit`. A write gives the member's block as `data`. `done`
  // gets a read's bytes, no bytes for a write, or the error.
  void Send(const PlannedVisit& visit, uint32_t member, absl::Cord data, Callback done);

  // Withdraws a strand that Send sent, unless it has been answered. Its callback is never run.
  void Withdraw(const PlannedVisit& visit, uint32_t member);
  // Withdraws in that way every strand that Send sent for the visits begun from `plan`.
  void WithdrawAll(const VisitPlan& plan);

  // The strands that Send sent, and that are neither answered nor withdrawn.
  const OpenStrands& open_strands() const { return open_; }

  // The rest is for requests that are in no plan.

  // Returns a request that names the job and the column's disk, for the caller to complete.
  wire::StrandRequest NewRequest(size_t column, uint64_t sequence, HeldSpace held_space) const;
  // Calls the agent of the column's disk. `done` gets the encoded reply.
  void CallAgent(size_t column, const char* path, absl::Cord request, absl::Duration timeout,
                 Callback done);
  // Asks the column's disk to cancel the job's queued requests in this range of sequence numbers.
  void CancelAtDisk(size_t column, uint64_t from_sequence, uint64_t before_sequence);

 private:
  void OnReply(uint64_t sequence, uint64_t expected_bytes, const absl::StatusOr<absl::Cord>& reply,
               const Callback& done);

  DistributionAgent& agent_;
  JobSeat& seat_;
  JobColumns& columns_;
  const HeldSpace held_space_;
  OpenStrands open_;
};

}  // namespace ropewalk
