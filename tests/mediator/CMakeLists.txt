ropewalk_test(mediator_test
  SOURCES admission/admission_test.cc admission/busy_tree_test.cc catalog/catalog_test.cc
          catalog/key_value_store_test.cc placement/placement_test.cc planning/planner_test.cc
          etcd/election_test.cc etcd/etcd_server.cc repair/repair_step_test.cc repair/recovery_test.cc
          jobs/job_fixture.cc jobs/reading_test.cc jobs/recording_test.cc jobs/succession_test.cc
          jobs/token_test.cc jobs/writing_test.cc
  LIBRARIES ropewalk_mediator SQLite::SQLite3)
