add_subdirectory(scheduler)

ropewalk_test(storage_agent_test
  SOURCES device/disk_file_test.cc device/measure_test.cc
          service/append_test.cc service/crash_test.cc service/fault_test.cc
          service/agent_authorizer_test.cc store/block_store_test.cc store/damage_test.cc store/store_fixture.cc
  LIBRARIES ropewalk_storage_agent ropewalk_transfer)
