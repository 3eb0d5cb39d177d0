# Pure policy: no RPC, file or clock.
ropewalk_library(ropewalk_admission
  SOURCES admission/admission.cc admission/admission_claims.cc admission/busy_tree.cc
          admission/seek_room.cc admission/shares.cc admission/slots.cc admission/visit_length.cc
          placement/placement.cc planning/demand.cc planning/planner.cc
  PUBLIC ropewalk_common)

ropewalk_library(ropewalk_mediator
  SOURCES
    catalog/catalog.cc catalog/catalog_file.cc catalog/job_ids.cc catalog/migration.cc
    catalog/object_table.cc catalog/sqlite_store.cc catalog/title_index.cc
    clients/consumer_registry.cc clients/tokens.cc
    disks/collector.cc disks/disk_roster.cc disks/label_writer.cc
    etcd/election.cc etcd/etcd.cc etcd/etcd_store.cc etcd/moving.cc
    jobs/bookings.cc jobs/heartbeats.cc jobs/job_admin.cc jobs/job_control.cc jobs/job_leases.cc
    jobs/job_opener.cc jobs/job_resumer.cc jobs/job_services.cc jobs/key_publisher.cc
    jobs/object_jobs.cc jobs/status_reporter.cc
    jobs/state/admission_log.cc jobs/state/booking_table.cc jobs/state/disk_resolver.cc
    jobs/state/job.cc jobs/state/job_admitter.cc jobs/state/job_objects.cc jobs/state/job_signer.cc
    jobs/state/job_table.cc jobs/state/job_wire.cc jobs/state/object_placer.cc
    jobs/state/recording_terms.cc jobs/state/space_ledger.cc jobs/state/token_limits.cc
    repair/recovery.cc repair/repair_step.cc repair/repairs.cc repair/repairs_survey.cc
    service/disks.cc service/mediator.cc service/mediator_role.cc service/recordings.cc
    service/titles.cc
  PUBLIC ropewalk_admission ropewalk_etcd_proto ropewalk_observe ropewalk_rpc
  PRIVATE ropewalk_async SQLite::SQLite3)
