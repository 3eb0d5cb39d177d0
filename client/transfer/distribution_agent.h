// A process's side of its client-jobs: it opens them at the mediator and keeps their leases.
// JobReader and JobWriter carry the plans out. Everything here runs on the one loop, which must be
// stopped before the agent is destroyed.
#pragma once

#include <atomic>
#include <functional>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "client/transfer/mediator_client.h"
#include "common/async/task.h"
#include "common/rpc/directory.h"
#include "common/rpc/internal_methods.h"

namespace ropewalk {

class HeldJob;

// What this process offers its jobs. The mediator admits against each.
struct ConsumerLimits {
  uint64_t memory_bytes = HalfOfPhysicalMemory();
  ByteRate link_rate = ByteRate::BitsPerSecond(10e9);
  uint64_t most_sessions = 0;  // Zero for no limit.

  static uint64_t HalfOfPhysicalMemory();
};

struct TransferEvents {
  std::function<void()> missed = [] {};  // A visit was not done by its deadline.
  std::function<void()> replanned = [] {};
  std::function<void()> reconstructed = [] {};
};

class DistributionAgent {
 public:
  // From any thread. The references outlive it.
  DistributionAgent(Loop& loop, rpc::Channel& mediator, rpc::Directory& agents,
                    const ConsumerLimits& limits, TransferEvents events = {});

  const MediatorClient& mediator() const { return mediator_client_; }

  // These fill in the consumer, and wait a little for a server that is starting.
  Task<absl::StatusOr<wire::OpenedJob>> Open(wire::OpenReadRequest& request);
  Task<absl::StatusOr<wire::OpenedJob>> Open(wire::OpenWriteRequest& request);
  Task<absl::StatusOr<wire::OpenedJob>> Open(wire::OpenRecordingRequest& request);

  // Whether the mediator answers and has a disk. Thread-safe.
  bool ready() const { return ready_; }
  // For a broker, once it is known where others reach it.
  void SetAddress(const std::string& address) { consumer_.set_address(address); }
  // It takes on no more work, and its jobs' owners are notified.
  void Drain();
  bool draining() const { return draining_; }
  size_t open_jobs() const { return jobs_.size(); }
  // Tells the mediator that its jobs are over. Blocks; for when the loop has stopped.
  void Leave();

  Loop& loop() { return loop_; }
  rpc::Channel& AgentAt(const std::string& address) { return agents_.To(address); }

 private:
  friend class HeldJob;

  template <typename Request>
  Task<absl::StatusOr<wire::OpenedJob>> OpenPatiently(rpc::Method<Request, wire::OpenedJob> method,
                                                      Request& request);
  Task<> KeepLeases();
  wire::RenewRequest Renewal() const;
  void Obey(const wire::RenewResponse& answer);
  Task<> Resume(wire::RenewResponse answer);
  HeldJob* Find(uint64_t id) const;
  void EndJobs(const google::protobuf::RepeatedField<uint64_t>& ids, const absl::Status& why);

  void NoteSetAside(const wire::SetAside& disks);

  Loop& loop_;
  rpc::Channel& mediator_;
  const MediatorClient mediator_client_{loop_, mediator_};
  rpc::Directory& agents_;
  const TransferEvents events_;
  wire::Consumer consumer_;
  absl::flat_hash_map<JobId, HeldJob*> jobs_;
  absl::flat_hash_set<DiskId> down_;
  absl::flat_hash_set<DiskId> slow_;
  absl::flat_hash_map<DiskId, uint64_t> held_bytes_;
  absl::Time starting_until_;
  bool answered_ = true;  // The last renewal.
  bool draining_ = false;
  std::atomic<bool> ready_ = false;
};

}  // namespace ropewalk
