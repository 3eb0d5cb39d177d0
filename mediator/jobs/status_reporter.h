// Shows the operator the state of the disks and the load on them. It changes nothing but gauges.
// Thread-safe: it takes the job lock (see job_services.h).
#pragma once

#include <optional>
#include <string>

#include "absl/synchronization/mutex.h"
#include "common/observe/metrics.h"
#include "mediator/jobs/state/admission_log.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

class StatusReporter {
 public:
  // `redundancy` is that of new titles, if it is fixed. `mutex` is the job lock. The references
  // outlive it.
  StatusReporter(absl::Mutex& mutex, const Clock& clock, ClusterId cluster,
                 std::optional<Redundancy> redundancy, const DiskRoster& roster,
                 const Collector& collector, const ConsumerRegistry& consumers,
                 const Admission& admission, const JobTable& jobs, const AdmissionLog& log)
      : mutex_(mutex),
        clock_(clock),
        cluster_(cluster),
        redundancy_(redundancy),
        roster_(roster),
        collector_(collector),
        consumers_(consumers),
        admission_(admission),
        jobs_(jobs),
        log_(log) {}

  // Returns the disks, the brokers and the counts of jobs. Repair's figures and the leader's
  // address are left for the caller to add.
  absl::StatusOr<v1::StatusResponse> Status(const v1::StatusRequest& request);
  // Returns how much of each disk's next twenty seconds is reserved, the completion margins of all
  // disks together, and the latest refusals.
  absl::StatusOr<v1::LoadResponse> Load(const v1::LoadRequest& request);

  // Sets the gauges of disks and jobs, and logs the redundancy of new titles when it changes.
  void UpdateGauges(Metrics& metrics);

 private:
  absl::Mutex& mutex_;
  const Clock& clock_;
  const ClusterId cluster_;
  const std::optional<Redundancy> redundancy_;
  const DiskRoster& roster_;
  const Collector& collector_;
  const ConsumerRegistry& consumers_;
  const Admission& admission_ ABSL_GUARDED_BY(mutex_);
  const JobTable& jobs_ ABSL_GUARDED_BY(mutex_);
  const AdmissionLog& log_ ABSL_GUARDED_BY(mutex_);
  std::string logged_redundancy_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
