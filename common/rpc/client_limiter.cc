#include "common/rpc/client_limiter.h"

#include "absl/strings/str_cat.h"
#include "common/rpc/wire.h"
#include "ropewalk/v1/plan.pb.h"

namespace ropewalk {

absl::Status ClientLimiter::RefuseConnection() {
  on_refusal_(kConnectionsResource);
  v1::Refusal refusal;
  refusal.set_resource(kConnectionsResource);
  return NotAdmitted(absl::StrCat("the server has all the ", limits_.connections,
                                  " connections or calls that it may (--max-connections)"),
                     refusal);
}

absl::Status ClientLimiter::ChargeRequest(const std::string& client) {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  if (now > swept_at_ + kBurst) {
    absl::erase_if(paid_at_, [&](const auto& entry) { return entry.second < now; });
    swept_at_ = now;
  }
  absl::Time& paid_at = paid_at_[client];
  const absl::Time with_this =
      std::max(paid_at, now) + absl::Seconds(1) / static_cast<double>(limits_.requests_per_second);
  if (with_this <= now + kBurst) {
    paid_at = with_this;
    return absl::OkStatus();
  }
  on_refusal_(kRequestsResource);
  v1::Refusal refusal;
  refusal.set_resource(kRequestsResource);
  refusal.set_earliest_start_seconds(absl::ToDoubleSeconds(with_this - now - kBurst));
  return NotAdmitted(absl::StrCat("a client may make ", limits_.requests_per_second,
                                  " requests a second (--max-request-rate)"),
                     refusal);
}

}  // namespace ropewalk
