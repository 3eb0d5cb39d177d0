cmake_minimum_required(VERSION 3.25)
project(Ropewalk VERSION 0.1.0 LANGUAGES C CXX)

option(ROPEWALK_TESTS "Build the tests and benchmarks" ON)

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(proto)
add_subdirectory(common)
add_subdirectory(storage_agent)
add_subdirectory(mediator)
add_subdirectory(client)
add_subdirectory(server)
add_subdirectory(deploy)

if(ROPEWALK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
