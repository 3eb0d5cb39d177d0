# Only messages are generated. common/rpc serves and calls the services by their descriptors, which
# keeps gRPC's headers out of every other file and lets payload travel without a copy.
function(ropewalk_messages name)
  set(sources)
  foreach(proto IN LISTS ARGN)
    string(REGEX REPLACE "proto$" "pb" stem "${CMAKE_CURRENT_BINARY_DIR}/${proto}")
    add_custom_command(
      OUTPUT "${stem}.cc" "${stem}.h"
      COMMAND protobuf::protoc -I "${CMAKE_CURRENT_SOURCE_DIR}"
              --cpp_out "${CMAKE_CURRENT_BINARY_DIR}" "${proto}"
      DEPENDS "${proto}" VERBATIM)
    list(APPEND sources "${stem}.cc")
  endforeach()
  add_library(${name} STATIC ${sources})
  # Generated files use the same names for their tables, so they cannot be compiled as one.
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${name} SYSTEM PUBLIC "${CMAKE_CURRENT_BINARY_DIR}")
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf)
endfunction()

ropewalk_messages(ropewalk_media_proto ropewalk/v1/media.proto ropewalk/internal/v1/media_index.proto
                  ropewalk/internal/v1/media_child.proto)

ropewalk_messages(ropewalk_proto
  ropewalk/v1/access.proto
  ropewalk/v1/editing.proto
  ropewalk/v1/operations.proto
  ropewalk/v1/plan.proto
  ropewalk/v1/playback.proto
  ropewalk/v1/recording.proto
  ropewalk/v1/titles.proto
  ropewalk/internal/v1/agent.proto
  ropewalk/internal/v1/bookmark.proto
  ropewalk/internal/v1/catalog.proto
  ropewalk/internal/v1/credentials.proto
  ropewalk/internal/v1/disk.proto
  ropewalk/internal/v1/mediator.proto
  ropewalk/internal/v1/probe.proto
  ropewalk/internal/v1/recorder.proto)
target_link_libraries(ropewalk_proto PUBLIC ropewalk_media_proto)
ropewalk_messages(ropewalk_etcd_proto etcd/etcd.proto)
