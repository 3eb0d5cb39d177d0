// How many connections a process takes, and how fast one client may ask. Thread-safe.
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
    uint64_t connections = 10'000;  // On each port; and as many open gRPC calls.
    uint64_t requests_per_second = 5000;
  };
  // A client may be this far ahead of its rate.
  static constexpr absl::Duration kBurst = absl::Seconds(2);

  // `clock` outlives it. `count` is told the resource of each refusal.
  ClientLimiter(const Clock& clock, Limits limits, std::function<void(const char*)> on_refusal)
      : clock_(clock), limits_(limits), on_refusal_(std::move(on_refusal)) {}

  uint64_t most_connections() const { return limits_.connections; }
  // These two give "not admitted". A request that is refused costs its client nothing.
  absl::Status RefuseConnection();
  absl::Status TakeRequest(const std::string& client);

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
