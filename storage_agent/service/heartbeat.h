#pragma once

// Tells the mediator how a process's disks stand, ten times a second, and passes on its orders. It
// is that frequent because each finished strand gives a slot back for a new stream to start in.

#include <atomic>
#include <string>
#include <thread>

#include <set>
#include "absl/synchronization/notification.h"
#include "common/rpc/channel.h"
#include "storage_agent/service/agent_authorizer.h"
#include "storage_agent/service/disk_set.h"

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
            AgentAuthorizer& authorizer)
      : mediator_(mediator),
        cluster_(cluster),
        options_(std::move(options)),
        disks_(disks),
        authorizer_(authorizer) {}
  ~Heartbeat() { Stop(); }

  // Sends the first beat before it returns, and fails if the mediator will not have these disks.
  absl::Status Start();
  void Stop();

  // Whether the last beat was answered. Thread-safe.
  bool answered() const { return answered_; }

 private:
  void Beat();
  absl::Status SendReport();
  void ApplyResponse(const wire::HeartbeatResponse& response,
                     const std::shared_ptr<RunningDisk>& disk);

  rpc::Channel& mediator_;
  const ClusterId cluster_;
  const AgentOptions options_;
  DiskSet& disks_;
  AgentAuthorizer& authorizer_;
  std::set<DiskId> profiles_sent_;
  bool send_profiles_ = true;
  absl::Status last_status_;
  std::atomic<bool> answered_ = false;
  absl::Notification stop_;
  std::thread thread_;
};

}  // namespace ropewalk
