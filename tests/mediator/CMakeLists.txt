ropewalk_test(mediator_test
  SOURCES admission/admission_test.cc admission/busy_tree_test.cc catalog/catalog_test.cc
          catalog/key_value_store_test.cc placement/placement_test.cc planning/planner_test.cc
          etcd/election_test.cc etcd/etcd_server.cc repair/chores_test.cc repair/recovery_test.cc
  LIBRARIES ropewalk_mediator SQLite::SQLite3)
