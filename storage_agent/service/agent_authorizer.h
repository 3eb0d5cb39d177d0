#pragma once
// What an agent lets through to its disks: strands that a ticket covers, and orders from the latest
// mediator that it has heard of. Thread-safe.

#include "absl/container/flat_hash_map.h"
#include "common/access/keyring.h"
#include "ropewalk/internal/v1/agent.pb.h"

namespace ropewalk {

class AgentAuthorizer {
 public:
  // Both outlive it.
  AgentAuthorizer(const Clock& clock, const Keyring& keyring) : clock_(clock), keyring_(keyring) {}

  // FAILED_PRECONDITION for a mediator that has been succeeded.
  absl::Status CheckTerm(uint64_t term);

  // These pass any caller that no door has checked. A native client's strand that is over its
  // ticket's rate is changed into one for spare time.
  absl::Status Authorize(const rpc::Caller& caller, wire::StrandRequest& request,
                         uint64_t data_bytes);
  absl::Status Authorize(const rpc::Caller& caller, wire::SyncRequest& request,
                         uint64_t data_bytes) const;
  absl::Status Authorize(const rpc::Caller& caller, wire::WithdrawRequest& request,
                         uint64_t data_bytes) const;

 private:
  bool TryChargeRate(const wire::Ticket& ticket, uint64_t bytes);

  const Clock& clock_;
  const Keyring& keyring_;
  absl::Mutex mutex_;
  uint64_t term_ ABSL_GUARDED_BY(mutex_) = 0;
  // By job: when what it has asked for so far would be done, at its rate.
  absl::flat_hash_map<uint64_t, absl::Time> earned_at_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
