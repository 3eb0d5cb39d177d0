// The agent role of a process: its disks, their RPCs, and their reports to the mediator.
#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "common/rpc/router.h"
#include "storage_agent/service/heartbeat.h"
#include "storage_agent/service/running_disk.h"

namespace ropewalk {

class AgentRole {
 public:
  // Opens every disk, writing to none, so that one bad path leaves them all as they were.
  static absl::StatusOr<std::unique_ptr<AgentRole>> Open(const std::vector<DiskOptions>& disks,
                                                         Metrics& metrics);
  ~AgentRole() { Stop(); }

  void AddRoutes(rpc::Router& router);

  // Waits for the mediator, formats blank disks, and reports from then on as `address`. Blocks;
  // gives CANCELLED soon after `stopping` is set. `mediator` outlives the role. `bus_rate` is zero
  // for no limit.
  absl::Status Join(rpc::Channel& mediator, const std::string& address, ByteRate bus_rate,
                    const std::atomic<bool>& stopping);
  void Stop();

  // Whether the mediator is hearing from these disks. Thread-safe.
  bool joined() const { return started_ && heartbeat_->answered(); }

 private:
  explicit AgentRole(Metrics& metrics) : metrics_(metrics) {}
  absl::Status CheckOwnership(ClusterId cluster) const;

  // Runs `work` on the disk's thread, with a reply that names the disk in any error.
  void OnDisk(uint64_t disk_id, rpc::Reply reply,
              std::function<void(DiskAgent&, const rpc::Reply&)> work);
  void ServeStrand(bool write, const absl::Cord& frame, rpc::Reply reply);

  Metrics& metrics_;
  std::vector<std::unique_ptr<RunningDisk>> disks_;
  std::unique_ptr<Heartbeat> heartbeat_;
  std::atomic<bool> started_ = false;  // From then on the members above do not change.
};

}  // namespace ropewalk
