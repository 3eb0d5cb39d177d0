add_subdirectory(console)
add_subdirectory(media)
add_subdirectory(sandbox)
add_subdirectory(simulation)

ropewalk_library(ropewalk_broker
  SOURCES broker/broker.cc broker/course.cc broker/footage.cc broker/index_cache.cc
          broker/indexing.cc broker/media_stream.cc broker/play_session.cc broker/playback_service.cc
          broker/served_call.cc broker/titles_service.cc broker/upload.cc
          broker/access_service.cc broker/hls_sessions.cc broker/operations_service.cc broker/thumbnail.cc
          broker/editing/editing_service.cc broker/editing/editor.cc broker/editing/patcher.cc
          broker/recording/feeds.cc broker/recording/live_indexer.cc broker/recording/live_title.cc
          broker/recording/live_titles.cc broker/recording/packet_aligner.cc broker/recording/recorder.cc
          broker/recording/recording_service.cc
  PUBLIC ropewalk_lists ropewalk_observe ropewalk_sandbox ropewalk_transfer)

ropewalk_library(ropewalk_http
  SOURCES http/api_route.cc http/conditions.cc http/connection.cc http/console_route.cc http/hls_route.cc
          http/http_server.cc http/connection_limiter.cc http/origin.cc http/responses.cc http/routes.cc http/stream_route.cc
          http/target.cc http/thumbnail_route.cc http/titles_route.cc http/tls.cc
  PUBLIC ropewalk_broker
  PRIVATE ropewalk_console OpenSSL::SSL)

ropewalk_library(ropewalk_daemon
  SOURCES daemon/daemon.cc daemon/key_fetcher.cc daemon/settings.cc
          daemon/settings_file.cc demo/crowd.cc demo/demo.cc demo/studio.cc
          tools/capacity_tool.cc tools/certs_tool.cc tools/offline_tools.cc tools/probe_tool.cc
          tools/simulate_tool.cc tools/tool.cc
  PUBLIC ropewalk_http ropewalk_mediator ropewalk_simulation ropewalk_storage_agent
  PRIVATE OpenSSL::Crypto tomlplusplus::tomlplusplus)

ropewalk_program(ropewalkd SOURCES main.cc LIBRARIES ropewalk_daemon CLI11::CLI11)
