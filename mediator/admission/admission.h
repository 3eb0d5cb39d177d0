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
#include "mediator/admission/seek_room.h"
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
  std::string resource;  // What is short, such as a disk, "link" or "memory".
  std::string reason;    // A sentence for the user.
  std::optional<absl::Duration> earliest_start;  // How long until the job should fit, if known.

  // Returns `resource` without the name of the disk or agent that it belongs to.
  std::string kind() const { return resource.substr(0, resource.find(' ')); }
};

struct Verdict {
  Plan plan;  // Without slots if the job was refused.
  std::optional<Refusal> refusal;
};

class Admission {
 public:
  // Adds a disk, or replaces its stand-in, or gives a known disk a new cost. Disks that name the
  // same `spindle` share its time. Every other method needs its disks to have been added.
  void AddDisk(DiskId disk, const std::string& spindle, const DiskCost& cost);
  // Adds a stand-in for each of the layout's disks that is unknown, so that jobs can hold seats on
  // it until it is added. A stand-in costs what a known disk of the layout does; there must be one.
  void AddStandIns(const ObjectLayout& layout);
  // Puts the disk on a bus. Disks that name the same `bus` move at most `rate` together. Zero is no
  // limit.
  void SetBus(DiskId disk, const std::string& bus, ByteRate rate);
  // Sets the rate of the agent's link, which carries what the disk sends to other processes. Zero
  // is no limit.
  void SetLink(DiskId disk, const std::string& agent, ByteRate rate);
  // Sets how many times longer than its cost model says the disk is taking.
  void SetSlowdown(DiskId disk, double slowdown) { disks_.at(disk).slowdown = slowdown; }
  // Sets how much work the disk still has queued whose slots have passed. That is no longer in the
  // busy tree, but will take the disk's first free time.
  void SetArrears(DiskId disk, absl::Duration arrears) { disks_.at(disk).arrears = arrears; }
  // Returns the long-run share of the disk's time that seats and bookings hold. It counts the
  // slowdown, so it passes 1 on a disk that can no longer carry what it took on.
  double ReservedRatio(DiskId disk) const;
  // Returns the fraction of a stretch of the disk's time that slots and recordings take.
  double ReservedRatioIn(DiskId disk, Stretch time) const;

  // Gives the job a seat, and a plan whose strands are numbered from zero; or refuses it, and holds
  // nothing. A seat is the job's long-run shares, which it keeps until Release.
  Verdict Admit(JobId id, const ClientJob& job, const Consumer& consumer, absl::Time now);

  // Holds a recording's share of its disks for a later time, until Release; or returns a refusal.
  std::optional<Refusal> Book(JobId id, const ClientJob& job, Stretch time);
  // Does as Book for a booking that was accepted before, whether or not it fits now.
  void Rebook(JobId id, const ClientJob& job, Stretch time);
  // Gives the job a seat that a booking or an earlier mediator promised, whether or not it fits
  // now. The plan has no strands, and the seat no slots, until Replan.
  Plan Reseat(JobId id, const ClientJob& job, const Consumer& consumer);
  // Gives `id` the seat of `before`, which has the same disks and rate. It is refused only if its
  // consumer is a different one and is too full, and then `before` keeps the seat.
  Verdict TakeOver(JobId before, JobId id, const ClientJob& job, const Consumer& consumer,
                   absl::Time now);

  // Returns what a seated job must charge itself for each read of fast play, to stay within its
  // seat and its part of the time that a quiet disk lends.
  TrickPlayCost TrickPlayCostOf(JobId id, const ClientJob& job) const;

  // Returns a new plan for a seated job, whose strands are numbered from `first_sequence`. The old
  // strands from `keep_from_sequence` up to there keep their slots. The plan may be delayed, but is
  // never refused.
  Plan Replan(JobId id, const ClientJob& job, uint64_t keep_from_sequence, uint64_t first_sequence,
              absl::Time now);

  // Moves a seated job's shares, and its slots from `from_sequence` on, from the disks of `before`
  // to those of `job`, and returns the new slots. Returns nothing, having changed nothing, if they
  // do not fit there.
  std::optional<Slots::Moved> Follow(JobId id, const ClientJob& job,
                                     const std::vector<DiskId>& before, uint64_t from_sequence,
                                     absl::Time now);

  // Frees the slot of a strand that its disk has served, often long before the slot.
  void StrandFinished(JobId id, uint64_t sequence);
  // Frees all that a job or a booking holds. Does nothing for an unknown id.
  void Release(JobId id);

 private:
  struct Spindle {
    uint64_t number = 0;
    std::vector<DiskId> disks;
    BusyTree tree;
    SeekRoom seek_room;
    FadingSum newly_reserved{absl::Seconds(2)};  // The shares of the jobs that were admitted.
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
    Plan plan;  // The first plan, without its strands. Replan may enlarge its buffer.
    Consumer consumer;
    absl::Time started_at = absl::InfiniteFuture();  // Of its last start or seek.
  };

  Verdict AdmitAs(VisitLength length, JobId id, const ClientJob& job, const Consumer& consumer,
                  absl::Time now);
  double SlowdownOf(const Spindle& spindle) const;
  // Returns the share of the disk's time that its journal takes; zero if it has no recordings.
  double CommitShareOf(const Disk& disk) const;
  VisitLength VisitLengthFor(const ClientJob& job, const Consumer& consumer, bool in_rush) const;
  std::vector<Claim> DiskClaimsOf(const ClientJob& job, const Plan& plan) const;
  std::vector<Claim> AgentLinkClaimsOf(const ClientJob& job, const Consumer& consumer) const;
  static std::vector<Claim> ConsumerClaimsOf(const ClientJob& job, const Plan& plan,
                                             const Consumer& consumer);
  static uint64_t LinkNumber(const std::string& agent);
  double SlowdownFor(const ClientJob& job, DiskId disk) const;
  std::vector<DiskTime> DisksOf(const ClientJob& job, absl::Time now);
  std::vector<Claim> ClaimsOf(const ClientJob& job, const Plan& plan,
                              const Consumer& consumer) const;
  // Returns the claim that a refusal should name. An excused disk keeps its seats and so fills with
  // the others, but it is named only if nothing else is short.
  Claim ClaimToName(const ClientJob& job, std::vector<Claim> claims,
                    const Claim& first_short) const;
  // Returns a refusal if the job is a recording, and one of its disks could never keep its pace.
  std::optional<Refusal> TooSlowToRecord(const ClientJob& job) const;
  Refusal ShortOfShare(const ClientJob& job, const Claim& claim, absl::Time now) const;
  Refusal ShortOfSlots(const ClientJob& job, const Plan& plan, size_t disk_index, absl::Time now);

  // Returns the index of a disk that has too little free time left for the seated jobs to seek in.
  std::optional<size_t> ShortOfSeekRoom(const ClientJob& job, absl::Time now);
  // Tells the job's disks how much of their work it has thrown away by seeking now.
  void RecordSeek(JobId id, const ClientJob& job, absl::Time now);
  // Tries later and later starts. Returns the disk index that had no room at the last.
  std::optional<size_t> PlaceSoon(const ClientJob& job, Plan& plan, Slots& slots, Placing placing);

  std::map<std::string, Spindle> spindles_;
  std::map<std::string, Bus> buses_;
  absl::node_hash_map<DiskId, Disk> disks_;
  Shares shares_;
  absl::flat_hash_map<JobId, Seat> seats_;
};

}  // namespace ropewalk
