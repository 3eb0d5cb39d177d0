#include "mediator/jobs/job_services.h"

namespace ropewalk {

JobServices::JobServices(const Clock& clock, const Clock& calendar, Catalog& catalog,
                         Collector& collector, DiskRoster& roster, ConsumerRegistry& consumers,
                         const Tokens& tokens, std::optional<Redundancy> redundancy,
                         Metrics& metrics)
    : metrics_(metrics),
      disks_(clock, roster, admission_),
      booking_table_(clock, calendar, admission_, disks_),
      jobs_(admission_, booking_table_, unreported_, consumers),
      space_(roster, jobs_, booking_table_),
      placer_(mutex_, clock, roster, collector, space_, unreported_, redundancy),
      limits_(tokens, jobs_, booking_table_),
      signer_(catalog.secret(), catalog.term()),
      log_(metrics),
      admitter_(clock, admission_, jobs_, disks_, limits_, space_, collector, signer_, log_),
      opener_(mutex_, calendar, catalog, collector, consumers, jobs_, booking_table_, placer_,
              admitter_),
      control_(mutex_, clock, catalog, collector, admission_, jobs_, disks_, signer_),
      leases_(mutex_, clock, roster, consumers, admission_, jobs_, space_,
              metrics.expired_leases.Add({})),
      resumer_(mutex_, clock, collector, consumers, admission_, jobs_, booking_table_, disks_,
               signer_),
      bookings_(mutex_, calendar, catalog, consumers, booking_table_, placer_, admitter_),
      admin_(mutex_, clock, jobs_, booking_table_, bookings_),
      object_jobs_(mutex_, consumers, jobs_, bookings_),
      keys_(mutex_, tokens, consumers, jobs_, signer_),
      heartbeats_(mutex_, clock, catalog, collector, roster, consumers, admission_, jobs_,
                  booking_table_, placer_),
      reporter_(mutex_, clock, catalog.cluster(), redundancy, roster, collector, consumers,
                admission_, jobs_, log_) {}

void JobServices::Tick() {
  bookings_.DropMissed();
  reporter_.UpdateGauges(metrics_);
  leases_.EndExpired();
}

}  // namespace ropewalk
