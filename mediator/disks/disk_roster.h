#pragma once

// The cluster's disks: what the catalog records of them, what their agents last reported, and what
// the mediator makes of that. It is told the time. Thread-safe.

#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "mediator/disks/disk_view.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

class DiskRoster {
 public:
  // Starts with the disks that the catalog has. A disk that is offline is given up after
  // `rebuild_after`, and one that has failed or hung sooner.
  DiskRoster(const std::vector<wire::DiskRecord>& known, absl::Duration rebuild_after,
             absl::Time now);

  // Adds the disk with this duty, unless it is known already, and returns its view. The methods
  // below that change a disk need it to be known.
  DiskView Register(DiskId disk, wire::DiskRecord::Duty duty, bool missed_recovery, absl::Time now);
  // Keeps a disk's report. `mean_rate` comes from its profile; zero leaves the rate as it is.
  void Update(const std::string& agent, const wire::DiskReport& report, ByteRate mean_rate,
              absl::Time now);
  // Sets aside the disks that have turned slow, and returns a line to log for each disk whose
  // health has changed since the last call.
  std::vector<std::string> UpdateHealth(absl::Time now);

  // Returns the disk's view, or nothing if the disk is not known.
  std::optional<DiskView> Find(DiskId disk, absl::Time now) const;
  // Returns the view of every disk, the removed ones included.
  DiskViews Views(absl::Time now) const;
  // Whether any disk is online or slow.
  bool IsAnyUp(absl::Time now) const;
  // Returns the disks that clients should avoid, because they are down or slow.
  wire::SetAside SetAside(absl::Time now) const;
  // Whether the mediator has only just started, and some disk's agent may not have found it yet.
  bool IsAwaitingAgents(absl::Time now) const;
  // Returns the status of each disk that is not removed, by agent and path. The reserved ratios are
  // left unset, since only admission knows them.
  std::vector<v1::DiskStatus> Statuses(absl::Time now) const;
  // Returns the last report of each disk that has reported and is not removed.
  std::vector<wire::DiskReport> Reports() const;

  // Changes the disk's duty, and marks its record as unsaved.
  void SetDuty(DiskId disk, wire::DiskRecord::Duty duty);
  // Changes the disk's duty to SERVING, if it is FILLING.
  void FinishFilling(DiskId disk);
  // Notes that what the disk held during that mount has been compared with the catalog.
  void SetReconciled(DiskId disk, uint64_t mount_id);
  // Repair's survey sets these two figures of DiskView.
  void SetTitleBytes(DiskId disk, uint64_t bytes);
  void SetWidestStripe(DiskId disk, uint32_t members);
  // Orders a scrub, which the disk's agent is told of at its next heartbeat.
  void AskForScrub(DiskId disk);
  // Returns whether a scrub has been ordered since the last call.
  bool TakeScrubOrder(DiskId disk);
  // Returns the records that have changed since the last call, for the caller to save.
  std::vector<wire::DiskRecord> TakeUnsaved();
  // Returns the objects that disks have reported as damaged since the last call.
  std::set<std::pair<ObjectId, DiskId>> TakeDamage();

 private:
  struct Disk {
    wire::DiskRecord record;
    wire::DiskReport report;  // The last, without its finished strands.
    ByteRate mean_rate;
    std::optional<absl::Time> reported_at;  // Nothing until it has reported to this mediator.
    absl::Time well_at;  // When it last reported as online, or else became known.
    absl::Time kept_pace_at;
    absl::Time slow_until = absl::InfinitePast();
    v1::DiskStatus::State logged = v1::DiskStatus::ONLINE;
    uint64_t reconciled_mount_id = 0;
    uint64_t title_bytes = 0;
    uint32_t widest_stripe = 0;
    bool unsaved = false;
    bool scrub_ordered = false;
  };

  // Whether the disk is silent only because the mediator has just started.
  bool IsAwaited(const Disk& disk, absl::Time now) const;
  DiskView ViewOf(const Disk& disk, absl::Time now) const;
  static v1::DiskStatus::State HealthOf(const Disk& disk, absl::Time now);
  static std::string FaultOf(const Disk& disk, absl::Time now);

  const absl::Duration rebuild_after_;
  const absl::Time began_;
  mutable absl::Mutex mutex_;
  std::map<DiskId, Disk> disks_ ABSL_GUARDED_BY(mutex_);
  std::set<std::pair<ObjectId, DiskId>> damage_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
