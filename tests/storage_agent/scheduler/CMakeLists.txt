ropewalk_test(scheduler_test
  SOURCES artificial_deadlines_test.cc early_requests_test.cc insertion_test.cc
          mc_qos_property_test.cc mc_qos_test.cc
          modelled_disk.cc policies_test.cc
  LIBRARIES ropewalk_disk_policy)
