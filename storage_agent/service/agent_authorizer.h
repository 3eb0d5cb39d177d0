// Decides which calls may reach an agent's disks. A client's call must be covered by a ticket that
// the mediator signed, and a mediator's must come from the latest mediator known. Thread-safe.
#pragma once

#include "absl/container/flat_hash_map.h"
#include "common/access/keyring.h"
#include "ropewalk/internal/v1/agent.pb.h"

namespace ropewalk {

class AgentAuthorizer {
 public:
  // `clock` and `keyring` must outlive the authorizer.
  AgentAuthorizer(const Clock& clock, const Keyring& keyring) : clock_(clock), keyring_(keyring) {}

  // Remembers `term` if it is the highest so far. Fails with FAILED_PRECONDITION if a higher one
  // has been seen, since its mediator has been replaced.
  absl::Status CheckTerm(uint64_t term);

  // Each of these fails unless the ticket in `request` is valid (UNAUTHENTICATED) and covers the
  // request (PERMISSION_DENIED). No ticket is needed if `caller.checked` is false. `data_bytes` is
  // the size of the call's payload.
  //
  // If a native client's strand is over its ticket's rate, `request` is changed to a spare-time
  // class.
  absl::Status Authorize(const rpc::Caller& caller, wire::StrandRequest& request,
                         uint64_t data_bytes);
  absl::Status Authorize(const rpc::Caller& caller, wire::SyncRequest& request,
                         uint64_t data_bytes) const;
  absl::Status Authorize(const rpc::Caller& caller, wire::WithdrawRequest& request,
                         uint64_t data_bytes) const;

 private:
  // Counts `bytes` against the ticket's rate. Returns false, counting nothing, if they exceed its
  // burst.
  bool TryChargeRate(const wire::Ticket& ticket, uint64_t bytes);

  const Clock& clock_;
  const Keyring& keyring_;
  absl::Mutex mutex_;
  uint64_t term_ ABSL_GUARDED_BY(mutex_) = 0;

  // For each job, when the bytes that it has asked for so far would be done at its ticket's rate.
  absl::flat_hash_map<uint64_t, absl::Time> earned_at_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
