# Pure policy: no RPC, file or clock.
ropewalk_library(ropewalk_admission
  SOURCES admission/admission.cc admission/admission_claims.cc admission/busy_tree.cc
          admission/shares.cc admission/slots.cc
          placement/placement.cc planning/demand.cc planning/planner.cc
  PUBLIC ropewalk_common)

ropewalk_library(ropewalk_mediator
  SOURCES
    catalog/catalog.cc catalog/catalog_file.cc catalog/catalog_recordings.cc catalog/catalog_records.cc
    catalog/migration.cc catalog/object_table.cc catalog/sqlite_store.cc
    etcd/election.cc etcd/etcd.cc etcd/etcd_store.cc etcd/moving.cc
    repair/chores.cc repair/recovery.cc repair/repairs.cc repair/repairs_survey.cc
    service/collector.cc service/disk_roster.cc service/disks.cc service/job_wire.cc service/jobs.cc
    service/jobs_access.cc service/jobs_load.cc service/jobs_opening.cc service/jobs_recording.cc
    service/jobs_reports.cc service/jobs_succession.cc service/mediator.cc service/mediator_role.cc
    service/members.cc service/recordings.cc service/scribe.cc service/titles.cc service/tokens.cc
  PUBLIC ropewalk_admission ropewalk_etcd_proto ropewalk_observe ropewalk_rpc
  PRIVATE ropewalk_async SQLite::SQLite3)
