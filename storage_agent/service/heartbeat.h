// Tells the mediator how a process's disks stand, ten times a second, and passes on its deletions.
// It is that frequent because each finished strand gives a slot back for a new stream to start in.
#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/synchronization/notification.h"
#include "common/rpc/channel.h"
#include "storage_agent/service/running_disk.h"

namespace ropewalk {

class Heartbeat {
 public:
  // The channel and the disks, which have started, outlive it.
  Heartbeat(rpc::Channel& mediator, ClusterId cluster, std::string address, ByteRate bus_rate,
            const std::vector<std::unique_ptr<RunningDisk>>& disks)
      : mediator_(mediator),
        cluster_(cluster),
        address_(std::move(address)),
        bus_rate_(bus_rate),
        disks_(disks) {}
  ~Heartbeat() { Stop(); }

  // Sends the first beat before it returns.
  void Start();
  void Stop();

  // Whether the last beat was answered. Thread-safe.
  bool answered() const { return answered_; }

 private:
  void Beat();
  absl::Status Report();

  rpc::Channel& mediator_;
  const ClusterId cluster_;
  const std::string address_;
  const ByteRate bus_rate_;
  const std::vector<std::unique_ptr<RunningDisk>>& disks_;
  bool send_profiles_ = true;
  absl::Status last_;
  std::atomic<bool> answered_ = false;
  absl::Notification stop_;
  std::thread thread_;
};

}  // namespace ropewalk
