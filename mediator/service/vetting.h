#pragma once
// A native client is not trusted as a broker is. These keep it to the jobs of its own token.

#include "common/rpc/caller.h"
#include "mediator/service/jobs.h"

namespace ropewalk {

template <typename Request>
absl::Status Vet(const rpc::Caller& caller, Jobs& jobs, Request& request) {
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
