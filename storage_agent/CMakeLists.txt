add_subdirectory(scheduler)

ropewalk_library(ropewalk_disk_queue
  SOURCES queue/calibration.cc queue/disk_queue.cc queue/spare_time_gate.cc
  PUBLIC ropewalk_scheduler)

ropewalk_library(ropewalk_storage_agent
  SOURCES
    device/blocking_io.cc device/disk_file.cc device/measure.cc device/modelled_device.cc
    device/pread_device.cc device/uring_device.cc
    service/agent_role.cc service/committer.cc service/disk_agent.cc service/dispatcher.cc
    service/heartbeat.cc service/running_disk.cc
    store/allocator.cc store/block_store.cc store/checksum.cc store/journal.cc store/pieces.cc
    store/superblock.cc
  PUBLIC ropewalk_disk_queue ropewalk_observe ropewalk_rpc
  PRIVATE ropewalk_async PkgConfig::isal PkgConfig::uring)
