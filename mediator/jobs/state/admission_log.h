// Counts the jobs and bookings that were admitted and refused, and keeps the latest refusals for
// the operator. Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include <deque>
#include <optional>
#include <string>

#include "common/observe/metrics.h"
#include "mediator/admission/admission.h"
#include "ropewalk/v1/operations.pb.h"

namespace ropewalk {

class AdmissionLog {
 public:
  // `metrics` outlives the log.
  explicit AdmissionLog(Metrics& metrics);

  // Counts one request: as refused if there is a `refusal`, and otherwise as admitted.
  void Record(const std::string& title, ByteRate rate, const std::optional<Refusal>& refusal,
              absl::Time now);

  uint64_t admitted() const { return static_cast<uint64_t>(admitted_.Value()); }
  uint64_t refused() const { return static_cast<uint64_t>(refused_.Value()); }
  // Adds the last twenty refusals to `load`, newest first.
  void ListRefusals(absl::Time now, v1::LoadResponse& load) const;

 private:
  struct Refused {
    v1::LoadResponse::RefusedJob job;
    absl::Time at;
  };

  prometheus::Counter& admitted_;
  prometheus::Counter& refused_;
  Metrics::Counters& refused_by_resource_;
  std::deque<Refused> refusals_;  // Newest first.
};

}  // namespace ropewalk
