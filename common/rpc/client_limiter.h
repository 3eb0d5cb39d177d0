// Limits how many connections a process accepts and how often each client may make requests. It
// counts the requests itself; a server counts its own connections and compares them with
// most_connections(). Thread-safe.
#pragma once

#include <functional>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "common/clock.h"
#include "common/refusal_resources.h"

namespace ropewalk {

class ClientLimiter {
 public:
  struct Limits {
    uint64_t connections = 10'000;        // The limit for each port, and also for open gRPC calls.
    uint64_t requests_per_second = 5000;  // The limit for each client.
  };

  // A client that has been idle may make this much time's worth of requests at once.
  static constexpr absl::Duration kBurst = absl::Seconds(2);

  // `clock` must outlive the limiter. `on_refusal` is called with kConnectionsResource or
  // kRequestsResource for each refusal, and must not call the limiter.
  ClientLimiter(const Clock& clock, Limits limits, std::function<void(const char*)> on_refusal)
      : clock_(clock), limits_(limits), on_refusal_(std::move(on_refusal)) {}

  uint64_t most_connections() const { return limits_.connections; }

  // Reports that a connection or a call is being turned away for being over the limit, and returns
  // the "not admitted" error to give it.
  absl::Status RefuseConnection();

  // Counts one request from `client`, which is any text that identifies it. If the client is over
  // its rate, returns "not admitted" with the time to wait, and does not count the request.
  absl::Status ChargeRequest(const std::string& client);

 private:
  const Clock& clock_;
  const Limits limits_;
  const std::function<void(const char*)> on_refusal_;
  absl::Mutex mutex_;
  // When each client's requests so far would be over, had they come at the full rate.
  absl::flat_hash_map<std::string, absl::Time> paid_at_ ABSL_GUARDED_BY(mutex_);
  absl::Time swept_at_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
