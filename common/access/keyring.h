// A process's copy of the cluster's secret and revocations, as the mediator last sent them. With it
// the process checks credentials by itself, so streams go on while no mediator leads. Thread-safe.
//
// A token identifies a user, a grant is the signature in a signed URL, and a ticket lets one job
// use one object at the agents. Until the first Update, each method that needs the secret fails
// with rpc::NotServed. No error repeats the credential.
#pragma once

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
  // `clock` must outlive the keyring.
  explicit Keyring(const Clock& clock) : clock_(clock) {}

  // Replaces the secret and the revoked tokens, and the open jobs if `keys` has a term.
  void Update(const wire::Keys& keys);

  // Returns whether Update has supplied a secret.
  bool ready() const;

  // Returns the caller that a token identifies, or UNAUTHENTICATED if it is forged, revoked or
  // expired.
  absl::StatusOr<rpc::Caller> CheckToken(absl::string_view secret) const;

  // As CheckToken, for a grant from Grant, which must be for `title`.
  absl::StatusOr<rpc::Caller> CheckGrant(absl::string_view grant, absl::string_view title) const;

  // Returns what a signed ticket allows, or UNAUTHENTICATED if it is forged or its job has ended.
  absl::StatusOr<wire::Ticket> CheckTicket(absl::string_view ticket) const;

  // Returns a grant that lets `title` be read until `valid` has passed, or until the caller's token
  // expires or is revoked.
  absl::StatusOr<std::string> Grant(const rpc::Caller& caller, absl::string_view title,
                                    absl::Duration valid) const;

 private:
  absl::StatusOr<rpc::Caller> Check(absl::string_view text, const std::string& title_digest,
                                    const std::string& what) const;
  absl::Status CheckIsReady() const ABSL_SHARED_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  mutable absl::Mutex mutex_;
  std::string secret_ ABSL_GUARDED_BY(mutex_);

  // Added to `clock_`, this gives the mediator's calendar time, so this machine's date does not
  // matter.
  absl::Duration to_calendar_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_set<uint64_t> revoked_ ABSL_GUARDED_BY(mutex_);

  // `open_jobs_` is complete for the tickets up to this term and serial.
  std::pair<uint64_t, uint64_t> jobs_known_until_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_set<uint64_t> open_jobs_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
