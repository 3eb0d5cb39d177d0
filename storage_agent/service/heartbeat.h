// Reports a process's disks to the mediator ten times a second, on a thread of its own, and passes
// the mediator's deletions, scrubs and removals on to them. It is that frequent because each
// finished strand gives a slot back for a new stream to start in.
#pragma once

#include <atomic>
#include <string>
#include <thread>

#include <set>
#include "absl/synchronization/notification.h"
#include "common/rpc/channel.h"
#include "storage_agent/service/agent_authorizer.h"
#include "storage_agent/service/disk_set.h"

namespace ropewalk {

// The settings that all of a process's disks share.
struct AgentOptions {
  std::string address;  // Where others reach this process.
  ByteRate bus_rate;    // The most that the disks can transfer together; zero for no limit.

  // The time from the start of one scrub of a disk to the start of the next.
  absl::Duration scrub_period = absl::InfiniteDuration();
  ByteRate link_rate;  // The rate of the machine's network link; zero for no limit.
};

class Heartbeat {
 public:
  // `mediator`, `disks` and `authorizer` must outlive the heartbeat.
  Heartbeat(rpc::Channel& mediator, ClusterId cluster, AgentOptions options, DiskSet& disks,
            AgentAuthorizer& authorizer)
      : mediator_(mediator),
        cluster_(cluster),
        options_(std::move(options)),
        disks_(disks),
        authorizer_(authorizer) {}
  ~Heartbeat() { Stop(); }

  // Sends the first heartbeat, and then starts the thread. Fails only if that is answered with
  // FAILED_PRECONDITION, as when the mediator refuses these disks.
  absl::Status Start();

  // Ends the thread and waits for it. May be called again.
  void Stop();

  // Returns whether the mediator answered the last heartbeat and has every disk's profile.
  // Thread-safe.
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
