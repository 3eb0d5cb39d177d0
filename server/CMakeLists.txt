add_subdirectory(console)
add_subdirectory(media)
add_subdirectory(sandbox)
add_subdirectory(simulation)

ropewalk_library(ropewalk_broker
  SOURCES
    broker/titles/index_cache.cc broker/titles/live_title.cc broker/titles/live_titles.cc
    broker/titles/title_library.cc
    broker/playback/bookmark.cc broker/playback/disk_read_opener.cc broker/playback/hls_session.cc
    broker/playback/hls_sessions.cc broker/playback/live_tail_source.cc
    broker/playback/media_stream.cc broker/playback/playback_run.cc broker/playback/read_opener.cc
    broker/playback/run_planner.cc broker/playback/segment_reader.cc
    broker/playback/read_ahead_queue.cc broker/playback/segment_plan.cc
    broker/playback/stream_opener.cc broker/playback/vcr_session.cc
    broker/ingest/duties.cc broker/ingest/feeds.cc broker/ingest/gap_list.cc
    broker/ingest/live_indexer.cc broker/ingest/packet_aligner.cc broker/ingest/recorder.cc
    broker/ingest/recorder_opener.cc broker/ingest/title_indexer.cc broker/ingest/upload.cc
    broker/editing/clip_cutter.cc broker/editing/clip_finder.cc broker/editing/editor.cc
    broker/editing/frame_reader.cc broker/editing/list_reader.cc broker/editing/patcher.cc
    broker/editing/recoder_pool.cc broker/editing/thumbnailer.cc
  PUBLIC ropewalk_lists ropewalk_observe ropewalk_sandbox ropewalk_transfer)

ropewalk_library(ropewalk_grpc
  SOURCES
    grpc/access_service.cc grpc/editing_service.cc grpc/operations_service.cc
    grpc/playback_service.cc grpc/recording_service.cc grpc/served_call.cc grpc/service_router.cc
    grpc/titles_service.cc
  PUBLIC ropewalk_broker)

ropewalk_library(ropewalk_http
  SOURCES
    http/api_route.cc http/conditions.cc http/connection.cc http/connection_limiter.cc
    http/console_route.cc http/hls_route.cc http/http_server.cc http/origin.cc http/responses.cc
    http/routes.cc http/stream_route.cc http/target.cc http/thumbnail_route.cc http/titles_route.cc
    http/tls.cc
  PUBLIC ropewalk_broker
  PRIVATE ropewalk_console OpenSSL::SSL)

ropewalk_library(ropewalk_daemon
  SOURCES
    daemon/broker_role.cc daemon/daemon.cc daemon/key_fetcher.cc daemon/ports.cc
    daemon/processor_watch.cc daemon/settings.cc daemon/settings_file.cc
    demo/crowd.cc demo/demo.cc demo/studio.cc
    tools/capacity_tool.cc tools/certs_tool.cc tools/offline_tools.cc tools/probe_tool.cc
    tools/simulate_tool.cc tools/tool.cc
  PUBLIC ropewalk_grpc ropewalk_http ropewalk_mediator ropewalk_simulation ropewalk_storage_agent
  PRIVATE OpenSSL::Crypto tomlplusplus::tomlplusplus)

ropewalk_program(ropewalkd SOURCES main.cc LIBRARIES ropewalk_daemon CLI11::CLI11)
