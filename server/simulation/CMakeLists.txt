ropewalk_library(ropewalk_simulation
  SOURCES capacity.cc cluster.cc crowd.cc journal.cc plot.cc recorder.cc stream.cc table.cc viewer.cc
          experiments/alderman_diallo.cc experiments/avfs.cc experiments/cluster.cc
          experiments/experiment.cc experiments/mc_qos.cc experiments/reddy_wyllie.cc
          experiments/swift.cc experiments/video_recorder.cc
  PUBLIC ropewalk_admission ropewalk_simulated_disks ropewalk_transfer_policy)
