#pragma once

#include <vector>

#include "storage_agent/simulation/agent_disk.h"

namespace ropewalk::sim {

// The commits that make a simulated disk's appends durable, at the pace of a storage agent's
// Committer: one at a time, shared by the disk's recordings, each a write at both ends of the disk.
// One thread uses it.
class DiskJournal {
 public:
  // `events` and `disk` outlive it.
  DiskJournal(Events& events, AgentDisk& disk) : events_(events), disk_(disk) {}
  DiskJournal(const DiskJournal&) = delete;
  DiskJournal& operator=(const DiskJournal&) = delete;

  // Calls `done` once the next commit is over. That begins by `deadline`, unless one is under way.
  void Sync(absl::Time deadline, Events::Action done);

 private:
  void BeginIfDue();
  void FinishCopy();

  Events& events_;
  AgentDisk& disk_;
  std::vector<Events::Action> waiting_for_this_;
  std::vector<Events::Action> waiting_for_next_;
  int open_copies_ = 0;
  absl::Time due_ = absl::InfiniteFuture();
  absl::Time last_began_ = absl::InfinitePast();
};

}  // namespace ropewalk::sim
