#pragma once

#include <functional>

#include "absl/container/flat_hash_map.h"
#include "storage_agent/queue/disk_queue.h"
#include "storage_agent/simulation/drive.h"

namespace ropewalk::sim {

// A drive as a storage agent runs it: behind the agent's own DiskQueue, with the next request
// handed over before the last has ended, and with lost requests served late. One thread uses it.
class AgentDisk {
 public:
  // `events` and `chance` outlive it. Its queue counts on no more than `bus_share`, unless that is
  // zero.
  AgentDisk(Events& events, Chance& chance, const DiskModel& model, Policy policy,
            ByteRate bus_share = {})
      : events_(events),
        drive_(events, chance, model),
        queue_(policy, drive_.cost().LimitedTo(bus_share)) {}
  AgentDisk(const AgentDisk&) = delete;
  AgentDisk& operator=(const AgentDisk&) = delete;

  // Queues the request, and calls `done` once it has been served. Returns the id that it gave it.
  uint64_t Add(DiskRequest request, Events::Action done);
  // Withdraws a request, whose `done` is then never called. One that has begun still takes its
  // time.
  void Withdraw(uint64_t id);

  // Makes the drive hang: from now on no request ends, and none fails either.
  void Hang() { hung_ = true; }

  bool hung() const { return hung_; }
  Drive& drive() { return drive_; }
  // How much reserved work is still queued though its slots have ended.
  absl::Duration arrears() const { return queue_.Arrears(events_.now()); }
  // How many times longer than its cost model says the queue finds that the drive takes.
  double slowdown() const { return queue_.Slowdown(events_.now()); }

 private:
  // Hands the drive its next request if it is time to, and arranges to be called again.
  void DispatchNext();
  void Begin(const DiskRequest& request);
  void End();

  Events& events_;
  Drive drive_;
  DiskQueue queue_;
  absl::flat_hash_map<uint64_t, Events::Action> waiting_;
  uint64_t last_id_ = 0;
  std::optional<uint64_t> serving_;
  std::optional<DiskRequest> handed_over_;
  absl::Time takes_next_at_ = absl::InfinitePast();
  absl::Time wakes_at_ = absl::InfinitePast();
  bool hung_ = false;
};

}  // namespace ropewalk::sim
