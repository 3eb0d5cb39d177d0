ropewalk_library(ropewalk_lists
  SOURCES cmx.cc conform.cc list.cc matching.cc otio.cc
  PUBLIC ropewalk_common ropewalk_proto
  PRIVATE nlohmann_json::nlohmann_json)
