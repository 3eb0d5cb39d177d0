ropewalk_library(ropewalk_sample_index SOURCES sample_index.cc PUBLIC ropewalk_media)

ropewalk_test(media_test
  SOURCES
    continuity_test.cc cut_test.cc fetch_plan_test.cc hls_test.cc likeness_test.cc lists_test.cc
    media_index_test.cc packager_test.cc packet_table_test.cc selection_test.cc timeline_test.cc
    timestamps_test.cc trick_play_test.cc
  LIBRARIES ropewalk_lists ropewalk_media ropewalk_sample_index)
