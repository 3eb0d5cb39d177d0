#include "mediator/jobs/key_publisher.h"

namespace ropewalk {

absl::StatusOr<wire::Keys> KeyPublisher::FetchKeys(const wire::Done& /*request*/) {
  wire::Keys keys = tokens_.Keys();
  absl::MutexLock lock(&mutex_);
  if (consumers_.IsAwaitingAny()) return keys;
  keys.set_term(signer_.term());
  keys.set_serial(signer_.last_serial());
  for (const auto& [id, job] : jobs_) keys.add_open_jobs(Raw(id));
  return keys;
}

}  // namespace ropewalk
