// Puts together the classes that see a job from admission to its end.
//
// One mutex, the job lock, guards admission and everything in jobs/state/, so that a seat, its job
// and the space that was promised to it always change together. The classes in jobs/state/ are
// called with it held. The classes in this folder take it, and release it before they write to the
// catalog. The locks of the roster, the collector, the consumer registry, the tokens and the object
// table may be taken while it is held, and never the other way round.
#pragma once

#include <optional>

#include "mediator/jobs/bookings.h"
#include "mediator/jobs/heartbeats.h"
#include "mediator/jobs/job_admin.h"
#include "mediator/jobs/job_control.h"
#include "mediator/jobs/job_leases.h"
#include "mediator/jobs/job_opener.h"
#include "mediator/jobs/job_resumer.h"
#include "mediator/jobs/key_publisher.h"
#include "mediator/jobs/object_jobs.h"
#include "mediator/jobs/status_reporter.h"

namespace ropewalk {

// Only the mediator holds this. Its other parts are handed the one service that they use.
class JobServices {
 public:
  // `clock` is monotonic, and `calendar` tells the date. Without a `redundancy`, new titles get the
  // one that suits the number of disks. The references outlive it.
  JobServices(const Clock& clock, const Clock& calendar, Catalog& catalog, Collector& collector,
              DiskRoster& roster, ConsumerRegistry& consumers, const Tokens& tokens,
              std::optional<Redundancy> redundancy, Metrics& metrics);

  // Drops missed bookings, updates the gauges, and ends the jobs whose leases have run out. Call it
  // several times a second, after ConsumerRegistry::Tick. May block on the catalog.
  void Tick();

  JobOpener& opener() { return opener_; }
  JobControl& control() { return control_; }
  JobLeases& leases() { return leases_; }
  JobResumer& resumer() { return resumer_; }
  Bookings& bookings() { return bookings_; }
  JobAdmin& admin() { return admin_; }
  ObjectJobs& object_jobs() { return object_jobs_; }
  KeyPublisher& keys() { return keys_; }
  Heartbeats& heartbeats() { return heartbeats_; }
  StatusReporter& reporter() { return reporter_; }

 private:
  Metrics& metrics_;

  absl::Mutex mutex_;  // The job lock.
  Admission admission_;
  DiskResolver disks_;
  BookingTable booking_table_;
  UnreportedWrites unreported_;
  JobTable jobs_;
  SpaceLedger space_;
  ObjectPlacer placer_;
  TokenLimits limits_;
  JobSigner signer_;
  AdmissionLog log_;
  JobAdmitter admitter_;

  JobOpener opener_;
  JobControl control_;
  JobLeases leases_;
  JobResumer resumer_;
  Bookings bookings_;
  JobAdmin admin_;
  ObjectJobs object_jobs_;
  KeyPublisher keys_;
  Heartbeats heartbeats_;
  StatusReporter reporter_;
};

}  // namespace ropewalk
