// The storage-agent role of a process: it opens and starts the disks, serves their RPCs, and
// reports them to the mediator. Call Open, AddRoutes and Join, in that order. Only one thread at a
// time may call the methods that are not marked thread-safe.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "common/rpc/router.h"
#include "storage_agent/service/heartbeat.h"

namespace ropewalk {

class AgentRole {
 public:
  // Opens all of `disks` and formats none, so that one bad path leaves them all as they were. If
  // another disk is already formatted, one that is missing or broken is logged and skipped, since
  // parity can stand in for it. `keyring` and `metrics` must outlive the role.
  static absl::StatusOr<std::unique_ptr<AgentRole>> Open(const std::vector<DiskOptions>& disks,
                                                         const Keyring& keyring, Metrics& metrics);
  ~AgentRole() { Stop(); }

  // Adds the StorageAgent service to `router`. The role must outlive the calls.
  void AddRoutes(rpc::Router& router);

  // Waits for the mediator to answer, formats blank disks, starts every disk and starts the
  // heartbeat. Blocks, and returns CANCELLED soon after `stopping` is set. Fails if a disk belongs
  // to another cluster. `mediator` must outlive the role.
  absl::Status Join(rpc::Channel& mediator, AgentOptions options,
                    const std::atomic<bool>& stopping);

  // Opens and starts those of `disks` that are not yet running. Join must have succeeded. Blocks.
  absl::Status AddDisks(const std::vector<DiskOptions>& disks, const std::atomic<bool>& stopping);

  // Stops the heartbeat and then the disks, waiting for each to finish its work. May be called
  // again.
  void Stop();

  // Returns idle buffer memory to the system. Thread-safe.
  void TrimBuffers() { pool_->Trim(); }

  // Returns whether the mediator answered the last heartbeat and knows these disks. Thread-safe.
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
  DiskSet::Disks opened_;  // Open, but not yet started.
  DiskSet running_;
  std::unique_ptr<Heartbeat> heartbeat_;
  std::atomic<bool> started_ = false;  // Once true, any thread may read `heartbeat_`.
};

}  // namespace ropewalk
