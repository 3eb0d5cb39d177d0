// Turns a client-job into a transfer plan with slots, or into a refusal that leaves no trace. It is
// told the time and knows no RPC or file, so the daemon and a simulation drive it alike. One thread
// at a time uses it.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "common/trick_play_cost.h"
#include "mediator/admission/shares.h"
#include "mediator/admission/slots.h"

namespace ropewalk {

// The process whose memory and network link a job uses.
struct Consumer {
  uint64_t id = 0;
  uint64_t memory_bytes = 0;
  ByteRate link_rate;
  std::string address;         // An agent at the same one is in the same process.
  uint64_t most_sessions = 0;  // Zero for no limit.
};

struct Refusal {
  std::string resource;
  std::string reason;
  std::optional<absl::Duration> earliest_start;
};

struct Verdict {
  Plan plan;  // Without slots if the job was refused.
  std::optional<Refusal> refusal;
};

class Admission {
 public:
  // Disks that name the same `spindle` share its time.
  void AddDisk(DiskId disk, const std::string& spindle, const DiskCost& cost);
  // Lets jobs hold seats on those of the layout's disks that have not been added, taking each to be
  // like one that has, until it is. At least one has.
  void AddStandIns(const ObjectLayout& layout);
  // Disks that name the same `bus` move at most `rate` together. Zero is no limit.
  void SetBus(DiskId disk, const std::string& bus, ByteRate rate);
  // What the disk sends to other processes goes over its agent's link. Zero is no limit.
  void SetLink(DiskId disk, const std::string& agent, ByteRate rate);
  void SetSlowdown(DiskId disk, double slowdown) { disks_.at(disk).slowdown = slowdown; }
  // Work whose slots have passed is no longer in the busy tree, but will take its first free time.
  void SetArrears(DiskId disk, absl::Duration arrears) { disks_.at(disk).arrears = arrears; }
  // Counting the slowdown, so it passes 1 on a disk that can no longer carry what it took on.
  double ReservedRatio(DiskId disk) const;
  // The part of a stretch of time that slots and recordings take.
  double ReservedRatioIn(DiskId disk, Stretch time) const;

  // All the job's disks have been added. Its strands are numbered from zero.
  Verdict Admit(JobId id, const ClientJob& job, const Consumer& consumer, absl::Time now);

  // Holds a recording's share of its disks for a later time. Release gives it up.
  std::optional<Refusal> Book(JobId id, const ClientJob& job, Stretch time);
  // These two take what has been promised, whatever else is held: to a booking, or by an earlier
  // mediator. The seat has no slots until Replan.
  void Rebook(JobId id, const ClientJob& job, Stretch time);
  Plan Reseat(JobId id, const ClientJob& job, const Consumer& consumer);
  // Gives `id` the seat of `before`, which has the same disks and rate. Only its new consumer can
  // be too full, and then `before` keeps it.
  Verdict TakeOver(JobId before, JobId id, const ClientJob& job, const Consumer& consumer,
                   absl::Time now);

  // What keeps fast play within the job's seat, and its part of the time that a quiet disk lends.
  TrickPlayCost TrickPlayCostOf(JobId id, const ClientJob& job) const;

  // A new plan for an admitted job, whose strands are numbered from `first_sequence`. The old
  // strands from `keep_from_sequence` up to there keep their slots. It is delayed, never refused.
  Plan Replan(JobId id, const ClientJob& job, uint64_t keep_from_sequence, uint64_t first_sequence,
              absl::Time now);

  // Moves an admitted job's shares, and its slots from `from_sequence` on, from the disks of
  // `before` to those of `job`. Nothing, having changed nothing, if they do not fit there.
  std::optional<Slots::Moved> Follow(JobId id, const ClientJob& job,
                                     const std::vector<DiskId>& before, uint64_t from_sequence,
                                     absl::Time now);

  // The strand has left its disk, often long before its slot.
  void StrandFinished(JobId id, uint64_t sequence);
  void Release(JobId id);

 private:
  struct Spindle {
    uint64_t number = 0;
    std::vector<DiskId> disks;
    BusyTree tree;
  };
  struct Bus {
    uint64_t number = 0;
    ByteRate rate;
    int64_t disks = 0;
  };
  struct Disk {
    Spindle* spindle = nullptr;
    DiskCost cost;
    double slowdown = 1;
    absl::Duration arrears;
    Bus* bus = nullptr;
    std::string agent;
    ByteRate link_rate;
  };
  struct Seat {
    Slots slots;
    Plan plan;  // The first, without its strands; but its buffer may grow.
    Consumer consumer;
  };

  double SlowdownOf(const Spindle& spindle) const;
  // What the journal takes of a disk that has recordings.
  double CommitShareOf(const Disk& disk) const;
  std::vector<Claim> DiskClaimsOf(const ClientJob& job, const Plan& plan) const;
  std::vector<Claim> AgentLinkClaimsOf(const ClientJob& job, const Consumer& consumer) const;
  static std::vector<Claim> ConsumerClaimsOf(const ClientJob& job, const Plan& plan,
                                             const Consumer& consumer);
  static uint64_t LinkNumber(const std::string& agent);
  double SlowdownFor(const ClientJob& job, DiskId disk) const;
  std::vector<DiskTime> DisksOf(const ClientJob& job, absl::Time now);
  std::vector<Claim> ClaimsOf(const ClientJob& job, const Plan& plan,
                              const Consumer& consumer) const;
  Refusal ShortOfShare(const ClientJob& job, const Claim& claim, absl::Time now) const;
  Refusal ShortOfSlots(const ClientJob& job, const Plan& plan, size_t disk_index, absl::Time now);

  // A disk on which the near future has too little free time for the seated jobs to seek in.
  std::optional<size_t> ShortOfSeekRoom(const ClientJob& job, absl::Time now) const;
  // Tries later and later starts. Returns the disk index that had no room at the last.
  std::optional<size_t> PlaceSoon(const ClientJob& job, Plan& plan, Slots& slots, Placing placing);

  std::map<std::string, Spindle> spindles_;
  std::map<std::string, Bus> buses_;
  absl::node_hash_map<DiskId, Disk> disks_;
  Shares shares_;
  absl::flat_hash_map<JobId, Seat> seats_;
};

}  // namespace ropewalk
