# The vocabulary. Policy code links this and nothing else.
ropewalk_library(ropewalk_common
  SOURCES buffer_pool.cc disk_cost.cc flush_folder.cc names.cc text.cc times.cc units.cc values.cc
  PUBLIC absl::btree absl::cord absl::flat_hash_map absl::flat_hash_set absl::status absl::statusor
         absl::str_format absl::strings absl::synchronization absl::time Threads::Threads)
target_compile_definitions(ropewalk_common INTERFACE ROPEWALK_VERSION="${PROJECT_VERSION}")

ropewalk_library(ropewalk_observe
  SOURCES observe/log.cc observe/metrics.cc
  PUBLIC ropewalk_common PkgConfig::prometheus
  PRIVATE spdlog::spdlog)
# The client library logs but has no metrics, and its users must not need Prometheus to link.
set_target_properties(ropewalk_observe PROPERTIES UNITY_BUILD OFF)

ropewalk_library(ropewalk_async
  SOURCES async/asio_runtime.cc
  PUBLIC ropewalk_common Boost::headers)
# GCC 12 mistakes Asio's recycled coroutine frames for a mismatch.
target_compile_options(ropewalk_async PUBLIC $<$<CXX_COMPILER_ID:GNU>:-Wno-mismatched-new-delete>)

# Calling and serving are compiled apart, so that a client links only the first.
set(calling rpc/credentials.cc rpc/frame.cc rpc/grpc_bridge.cc rpc/grpc_channel.cc rpc/grpc_errors.cc
    rpc/leader_channel.cc rpc/wire.cc)
set(serving access/keyring.cc access/rules.cc access/signing.cc rpc/client_limiter.cc
    rpc/grpc_acceptor.cc rpc/grpc_server.cc rpc/listener.cc)
ropewalk_library(ropewalk_rpc
  SOURCES ${calling} ${serving}
  PUBLIC ropewalk_common ropewalk_proto
  PRIVATE ropewalk_observe gRPC::grpc++ gRPC::grpc++_reflection OpenSSL::Crypto)
set_target_properties(ropewalk_rpc PROPERTIES UNITY_BUILD_MODE GROUP)
set_source_files_properties(${calling} PROPERTIES UNITY_GROUP calling)
set_source_files_properties(${serving} PROPERTIES UNITY_GROUP serving)
