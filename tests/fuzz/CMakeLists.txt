# These are here to be linted. fuzz.py builds the programs, with Clang.
foreach(name disk index lists ranges tickets values)
  ropewalk_library(${name}_fuzzer SOURCES ${name}_fuzzer.cc entry.cc
    PUBLIC ropewalk_http ropewalk_lists ropewalk_media ropewalk_storage_agent)
  set_target_properties(${name}_fuzzer PROPERTIES EXCLUDE_FROM_ALL ON UNITY_BUILD OFF)
endforeach()
