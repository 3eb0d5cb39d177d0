include(GoogleTest)

ropewalk_library(ropewalk_test_support
  SOURCES support/scratch_directory.cc
  PUBLIC ropewalk_common GTest::gmock rapidcheck)

add_subdirectory(common)
add_subdirectory(mediator)
add_subdirectory(storage_agent)
add_subdirectory(client)
add_subdirectory(server)
add_subdirectory(cluster)
add_subdirectory(bench)
add_subdirectory(fuzz)
