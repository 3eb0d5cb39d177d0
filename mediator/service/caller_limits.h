// Keeps a native client, which is not trusted as a broker is, to what its own token may do.
#pragma once

#include <type_traits>

#include "common/rpc/caller.h"
#include "mediator/jobs/job_admin.h"

namespace ropewalk {

// Fails with PERMISSION_DENIED if the request names another token's job, or publishes what only a
// broker may. Otherwise overwrites the fields that the caller may not choose: a new job's token,
// and the consumer's address. A peer's request is left as it is.
template <typename Request>
absl::Status LimitToCaller(const rpc::Caller& caller, JobAdmin& jobs, Request& request) {
  if (caller.is_peer()) return absl::OkStatus();
  if constexpr (requires { request.mutable_job()->mutable_consumer(); }) {
    request.mutable_job()->set_token_id(caller.token_id);
    request.mutable_job()->mutable_consumer()->clear_address();
  } else if constexpr (requires { request.job_id(); }) {
    return jobs.CheckOwner(JobId{request.job_id()}, caller.token_id);
  } else if constexpr (std::is_same_v<Request, wire::RenewRequest>) {
    request.mutable_consumer()->clear_address();
    for (const auto& job : request.jobs())
      RETURN_IF_ERROR(jobs.CheckOwner(JobId{job.job_id()}, caller.token_id));
  } else if constexpr (std::is_same_v<Request, wire::PublishRequest>) {
    // Brokers trust an index, and call a recorder's address.
    if (request.has_indexing() || request.has_recording() || !request.parts().empty())
      return absl::PermissionDeniedError(
          "only a broker publishes an index, a recording or an edit");
  }
  return absl::OkStatus();
}

}  // namespace ropewalk
