add_subdirectory(media)
add_subdirectory(simulation)

ropewalk_test(server_test
  SOURCES broker/clip_finder_test.cc broker/fake_broker.cc broker/feed_test.cc broker/hls_sessions_test.cc
          broker/index_load_test.cc broker/live_tail_test.cc broker/media_stream_test.cc
          broker/read_ahead_queue_test.cc broker/vcr_session_test.cc
          http/conditions_test.cc http/connection_test.cc http/routes_test.cc modelled_loop_test.cc
  LIBRARIES ropewalk_http ropewalk_sample_index)
