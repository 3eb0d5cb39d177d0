ropewalk_test(common_test
  SOURCES disk_cost_test.cc rpc_test.cc client_limiter_test.cc grpc_errors_test.cc values_test.cc
  LIBRARIES ropewalk_rpc)
target_compile_definitions(common_test PRIVATE ROPEWALK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
