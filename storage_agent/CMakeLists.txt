add_subdirectory(scheduler)

ropewalk_library(ropewalk_disk_policy
  SOURCES queue/calibration.cc queue/disk_queue.cc queue/spare_time_gate.cc store/allocator.cc
  PUBLIC ropewalk_scheduler)

ropewalk_library(ropewalk_simulated_disks
  SOURCES simulation/agent_disk.cc simulation/disk_models.cc simulation/drive.cc
          simulation/events.cc simulation/paper_disk.cc
  PUBLIC ropewalk_disk_policy)

ropewalk_library(ropewalk_storage_agent
  SOURCES
    device/blocking_io.cc device/disk_file.cc device/measure.cc device/modelled_device.cc
    device/paced_device.cc device/pread_device.cc device/uring_device.cc
    inspection/inspection.cc probe/methods.cc probe/probe.cc
    service/agent_role.cc service/agent_routes.cc service/committer.cc service/disk_agent.cc
    service/dispatcher.cc service/heartbeat.cc service/agent_authorizer.cc service/running_disk.cc
    service/scrubber.cc
    store/block_store.cc store/block_store_appends.cc
    store/checksum.cc store/inventory.cc store/journal.cc store/pieces.cc
    store/profile_correction.cc store/superblock.cc
  PUBLIC ropewalk_disk_policy ropewalk_observe ropewalk_rpc
  PRIVATE ropewalk_async PkgConfig::isal PkgConfig::uring)
