// A drive as a storage agent runs it: behind the agent's own DiskQueue, with the next request
// handed over before the last has ended, and with lost requests served late. One thread uses it.
#pragma once

#include <functional>

#include "absl/container/flat_hash_map.h"
#include "storage_agent/queue/disk_queue.h"
#include "storage_agent/simulation/drive.h"

namespace ropewalk::sim {

class AgentDisk {
 public:
  AgentDisk(Events& events, Chance& chance, const DiskModel& model, Policy policy,
            ByteRate bus_share = {})
      : events_(events),
        drive_(events, chance, model),
        queue_(policy, drive_.cost().LimitedTo(bus_share)) {}
  AgentDisk(const AgentDisk&) = delete;
  AgentDisk& operator=(const AgentDisk&) = delete;

  // Gives the request its id, and returns that.
  uint64_t Add(DiskRequest request, Events::Action done);
  // Its `done` is never called. One that has begun still takes its time.
  void Withdraw(uint64_t id);

  // From now on nothing ends, and nobody is told.
  void Hang() { hung_ = true; }

  bool hung() const { return hung_; }
  Drive& drive() { return drive_; }
  absl::Duration arrears() const { return queue_.Arrears(events_.now()); }
  double slowdown() const { return queue_.Slowdown(events_.now()); }

 private:
  void Feed();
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
