ropewalk_test(client_test
  SOURCES consumer_limits_test.cc
          fake_cluster.cc improvising_test.cc job_appender_test.cc job_reader_test.cc
          job_writer_test.cc parity_test.cc processor_budget_test.cc stripe_read_test.cc
  LIBRARIES ropewalk_transfer)

# These need a server, so tests/e2e/test_library.py runs them.
ropewalk_program(library_test
  SOURCES library_test.cc LIBRARIES ropewalk_client ropewalk_test_support GTest::gmock_main)
target_compile_options(library_test PRIVATE -O0)
ropewalk_program(read_at_rate
  SOURCES "${PROJECT_SOURCE_DIR}/docs/examples/read_at_rate.cc" LIBRARIES ropewalk_client)
ropewalk_program(play
  SOURCES "${PROJECT_SOURCE_DIR}/docs/examples/play.cc" LIBRARIES ropewalk_client)
set_target_properties(library_test play read_at_rate
  PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
