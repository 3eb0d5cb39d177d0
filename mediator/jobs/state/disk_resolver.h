// Works out which of a job's disks it can use now, and at which agents.
// Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include <string>
#include <vector>

#include "common/clock.h"
#include "mediator/admission/admission.h"
#include "mediator/disks/disk_roster.h"

namespace ropewalk {

class DiskResolver {
 public:
  // The arguments outlive the resolver.
  DiskResolver(const Clock& clock, const DiskRoster& roster, Admission& admission)
      : clock_(clock), roster_(roster), admission_(admission) {}

  // Sets `terms.excused` to the disks that parity will stand in for, and returns the address of
  // each column's agent. Afterwards admission knows every disk of the job, if only as a stand-in.
  // Fails with UNAVAILABLE if more disks are down than parity makes up for.
  absl::StatusOr<std::vector<std::string>> Resolve(ClientJob& terms);

 private:
  absl::Status ResolvePart(const ObjectLayout& layout, ClientJob& terms,
                           std::vector<std::string>& agents);

  const Clock& clock_;
  const DiskRoster& roster_;
  Admission& admission_;
};

}  // namespace ropewalk
