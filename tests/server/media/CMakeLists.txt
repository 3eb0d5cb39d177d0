ropewalk_test(media_test
  SOURCES cut_test.cc lists_test.cc timestamps_test.cc
  LIBRARIES ropewalk_lists ropewalk_media)
