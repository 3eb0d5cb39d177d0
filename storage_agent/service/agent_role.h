#pragma once

// The agent role of a process: it opens and starts the disks, and has them reported to the
// mediator.

#include <atomic>
#include <memory>
#include <vector>

#include "common/rpc/router.h"
#include "storage_agent/service/heartbeat.h"

namespace ropewalk {

class AgentRole {
 public:
  // Opens every disk, writing to none, so that one bad path leaves them all as they were. But
  // beside disks that are in use, one that is missing or broken is only logged: that is what parity
  // is for.
  static absl::StatusOr<std::unique_ptr<AgentRole>> Open(const std::vector<DiskOptions>& disks,
                                                         const Keyring& keyring, Metrics& metrics);
  ~AgentRole() { Stop(); }

  void AddRoutes(rpc::Router& router);

  // Waits for the mediator, formats blank disks, and reports from then on. Blocks; gives CANCELLED
  // soon after `stopping` is set. `mediator` outlives the role.
  absl::Status Join(rpc::Channel& mediator, AgentOptions options,
                    const std::atomic<bool>& stopping);
  // After Join: opens and starts those of `disks` that are not running. Blocks.
  absl::Status AddDisks(const std::vector<DiskOptions>& disks, const std::atomic<bool>& stopping);
  void Stop();
  // Thread-safe.
  void TrimBuffers() { pool_->Trim(); }

  // Whether the mediator is hearing from these disks. Thread-safe.
  bool joined() const { return started_ && heartbeat_->answered(); }

 private:
  AgentRole(const Keyring& keyring, Metrics& metrics)
      : metrics_(metrics), authorizer_(clock_, keyring) {}

  absl::Status OpenDisks(const std::vector<DiskOptions>& disks);
  absl::Status StartOpenedDisks(const std::atomic<bool>& stopping);
  absl::Status CheckOwnership(const DiskSet::Disks& fresh) const;

  Metrics& metrics_;
  const SteadyClock clock_;
  AgentAuthorizer authorizer_;
  const std::shared_ptr<BufferPool> pool_ = std::make_shared<BufferPool>();
  ClusterId cluster_{};
  ByteRate bus_rate_;
  DiskSet::Disks opened_;
  DiskSet running_;
  std::unique_ptr<Heartbeat> heartbeat_;
  std::atomic<bool> started_ = false;  // From then on `heartbeat_` does not change.
};

}  // namespace ropewalk
