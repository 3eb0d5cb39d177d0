// Gives the other processes what they need to check tokens and tickets by themselves.
// Thread-safe: it takes the job lock (see job_services.h).
#pragma once

#include "absl/synchronization/mutex.h"
#include "mediator/clients/tokens.h"
#include "mediator/jobs/state/job_signer.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

class KeyPublisher {
 public:
  // `mutex` is the job lock. The references outlive it.
  KeyPublisher(absl::Mutex& mutex, const Tokens& tokens, const ConsumerRegistry& consumers,
               const JobTable& jobs, const JobSigner& signer)
      : mutex_(mutex), tokens_(tokens), consumers_(consumers), jobs_(jobs), signer_(signer) {}

  // Returns the secret, the revoked tokens and the open jobs. The jobs and the term are left out
  // while jobs may yet be resumed, so that no agent takes their tickets for spent.
  absl::StatusOr<wire::Keys> FetchKeys(const wire::Done& request);

 private:
  absl::Mutex& mutex_;
  const Tokens& tokens_;
  const ConsumerRegistry& consumers_;
  const JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  const JobSigner& signer_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
