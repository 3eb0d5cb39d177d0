ropewalk_library(ropewalk_sample_index SOURCES sample_index.cc PUBLIC ropewalk_media)

ropewalk_test(media_test
  SOURCES cut_test.cc lists_test.cc timestamps_test.cc
  LIBRARIES ropewalk_lists ropewalk_media ropewalk_sample_index)
