# ropewalk_library(NAME SOURCES ... [PUBLIC ...] [PRIVATE ...])
#
# The source root is on no include path. A library's path holds a link to its own top-level folder
# and to those of the libraries it names, so an include that crosses a wall does not compile.
function(ropewalk_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;PUBLIC;PRIVATE")
  file(RELATIVE_PATH source_folder "${PROJECT_SOURCE_DIR}" "${CMAKE_CURRENT_SOURCE_DIR}")
  string(REGEX MATCH "^[^/]+" folder "${source_folder}")
  set(link_folder "${PROJECT_BINARY_DIR}/includes/${folder}")
  file(MAKE_DIRECTORY "${link_folder}")
  file(CREATE_LINK "${PROJECT_SOURCE_DIR}/${folder}" "${link_folder}/${folder}" SYMBOLIC)

  add_library(${name} STATIC ${arg_SOURCES})
  target_include_directories(${name} PUBLIC "${link_folder}")
  target_compile_options(${name} PRIVATE ${ROPEWALK_WARNINGS})
  target_link_libraries(${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
endfunction()

# ropewalk_program(NAME SOURCES ... LIBRARIES ...)
function(ropewalk_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_compile_options(${name} PRIVATE ${ROPEWALK_WARNINGS})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES})
  if(ROPEWALK_SANITIZE STREQUAL "thread")
    target_sources(${name} PRIVATE "${PROJECT_SOURCE_DIR}/tests/support/thread_sanitizer.cc")
    target_link_libraries(${name} PRIVATE absl::synchronization)
    set_target_properties(${name} PROPERTIES ENABLE_EXPORTS ON)
  endif()
endfunction()

# ropewalk_test(NAME SOURCES ... LIBRARIES ...): a GoogleTest program, run by CTest.
function(ropewalk_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  ropewalk_program(${name} SOURCES ${arg_SOURCES}
                   LIBRARIES ${arg_LIBRARIES} ropewalk_test_support GTest::gmock_main)
  # Tests spend longer compiling than running.
  target_compile_options(${name} PRIVATE -O0)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)
endfunction()
