// Signs the two things that a job's client is given to show to others. A ticket lets it use one
// object at the agents. A charter lets it resume the job at the next mediator. Not thread-safe: the
// caller holds the job lock (see job_services.h).
#pragma once

#include <optional>
#include <string>

#include "mediator/jobs/state/job.h"
#include "ropewalk/internal/v1/credentials.pb.h"

namespace ropewalk {

class JobSigner {
 public:
  // `secret` and `term` are the catalog's. `secret` outlives the signer.
  JobSigner(const std::string& secret, uint64_t term) : secret_(secret), term_(term) {}

  // Adds to `opened` a ticket for each of the job's objects, limited to the job's rate and buffer.
  void AddTickets(JobId id, const ClientJob& terms, const Plan& plan, wire::OpenedJob& opened);
  // Returns the signed charter of the job as it stands now.
  std::string CharterOf(JobId id, const Job& job) const;
  // Returns what a charter says, or nothing unless it was signed with this catalog's secret.
  std::optional<wire::Charter> ReadCharter(const std::string& signed_charter) const;

  uint64_t term() const { return term_; }
  // The serial number of the newest tickets of this term.
  uint64_t last_serial() const { return last_serial_; }

 private:
  const std::string& secret_;
  const uint64_t term_;
  uint64_t last_serial_ = 0;
};

}  // namespace ropewalk
