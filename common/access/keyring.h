#pragma once
// What a process last heard from the mediator about credentials. With it the process checks tokens,
// grants and tickets by itself, so streams go on while no mediator leads. Thread-safe.

#include "absl/container/flat_hash_set.h"
#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/clock.h"
#include "common/rpc/caller.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/credentials.pb.h"

namespace ropewalk {

class Keyring {
 public:
  // `clock` outlives it.
  explicit Keyring(const Clock& clock) : clock_(clock) {}

  void Update(const wire::Keys& keys);
  bool ready() const;

  // These three fail with UNAUTHENTICATED, and never repeat what they were given.
  absl::StatusOr<rpc::Caller> CheckToken(absl::string_view secret) const;
  absl::StatusOr<rpc::Caller> CheckGrant(absl::string_view grant, absl::string_view title) const;
  absl::StatusOr<wire::Ticket> CheckTicket(absl::string_view ticket) const;

  // It lets one title be read, until `valid` has passed or the caller's token ends.
  absl::StatusOr<std::string> Grant(const rpc::Caller& caller, absl::string_view title,
                                    absl::Duration valid) const;

 private:
  absl::StatusOr<rpc::Caller> Check(absl::string_view text, const std::string& title_digest,
                                    const std::string& what) const;
  absl::Status CheckIsReady() const ABSL_SHARED_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  mutable absl::Mutex mutex_;
  std::string secret_ ABSL_GUARDED_BY(mutex_);
  // From `clock_` to the mediator's calendar, so that this machine's does not matter.
  absl::Duration to_calendar_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_set<uint64_t> revoked_ ABSL_GUARDED_BY(mutex_);
  std::pair<uint64_t, uint64_t> jobs_known_until_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_set<uint64_t> open_jobs_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
