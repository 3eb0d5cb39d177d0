# Pure policy: no device, thread or clock.
ropewalk_library(ropewalk_scheduler
  SOURCES artificial_deadlines.cc edf.cc late_requests.cc mc_qos.cc mc_qos_insertion.cc policy.cc
          rescue.cc scan_queue.cc scan_rt.cc traffic_mixer.cc write_rate_estimator.cc
  PUBLIC ropewalk_common)
