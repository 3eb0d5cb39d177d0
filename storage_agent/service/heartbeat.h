#pragma once

// Tells the mediator how a process's disks stand, ten times a second, and passes on its orders. It
// is that frequent because each finished strand gives a slot back for a new stream to start in.

#include <atomic>
#include <string>
#include <thread>

#include <set>
#include "absl/synchronization/notification.h"
#include "common/rpc/channel.h"
#include "storage_agent/service/disk_set.h"
#include "storage_agent/service/porter.h"

namespace ropewalk {

struct AgentOptions {
  std::string address;  // Where others reach this process.
  ByteRate bus_rate;    // Zero for no limit.
  absl::Duration scrub_period = absl::InfiniteDuration();
  ByteRate link_rate;
};

class Heartbeat {
 public:
  // The references outlive it.
  Heartbeat(rpc::Channel& mediator, ClusterId cluster, AgentOptions options, DiskSet& disks,
            Porter& porter)
      : mediator_(mediator),
        cluster_(cluster),
        options_(std::move(options)),
        disks_(disks),
        porter_(porter) {}
  ~Heartbeat() { Stop(); }

  // Sends the first beat before it returns, and fails if the mediator will not have these disks.
  absl::Status Start();
  void Stop();

  // Whether the last beat was answered. Thread-safe.
  bool answered() const { return answered_; }

 private:
  void Beat();
  absl::Status Report();
  void Obey(const wire::HeartbeatResponse& orders, const std::shared_ptr<RunningDisk>& disk);

  rpc::Channel& mediator_;
  const ClusterId cluster_;
  const AgentOptions options_;
  DiskSet& disks_;
  Porter& porter_;
  std::set<DiskId> introduced_;
  bool send_profiles_ = true;
  absl::Status last_;
  std::atomic<bool> answered_ = false;
  absl::Notification stop_;
  std::thread thread_;
};

}  // namespace ropewalk
