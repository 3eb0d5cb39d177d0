#pragma once

// The cluster's disks: what the catalog records of them, what their agents last reported, and what
// the mediator makes of that. It is told the time. Thread-safe.

#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "mediator/repair/disk_view.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

class DiskRoster {
 public:
  // A disk that is offline is given up after `rebuild_after`, and one that has failed or hung
  // sooner.
  DiskRoster(const std::vector<wire::DiskRecord>& known, absl::Duration rebuild_after,
             absl::Time now);

  // Makes it known if it is not. Returns whether it has been reported since the mediator started.
  bool Enrol(DiskId disk, wire::DiskRecord::Duty duty, bool missed_recovery, absl::Time now);
  // For a disk that is known. `mean_rate` is zero except the first time.
  void Update(const std::string& agent, const wire::DiskReport& report, ByteRate mean_rate,
              absl::Time now);
  // Sets aside the disks that have turned slow, and returns a line for each whose health has
  // changed.
  std::vector<std::string> Judge(absl::Time now);

  // Nothing for a disk that is not known.
  std::optional<DiskView> Find(DiskId disk, absl::Time now) const;
  DiskViews Views(absl::Time now) const;
  wire::SetAside SetAside(absl::Time now) const;
  // Whether some agents may simply not have found this mediator yet.
  bool IsGathering(absl::Time now) const;
  // Of those not removed; without the reserved ratios, which admission knows.
  std::vector<v1::DiskStatus> Statuses(absl::Time now) const;

  // The last of each disk that has reported and is not removed.
  std::vector<wire::DiskReport> Reports() const;

  void SetDuty(DiskId disk, wire::DiskRecord::Duty duty);
  void FinishFilling(DiskId disk);
  void SetReconciled(DiskId disk, uint64_t mount_id);
  void SetTitleBytes(DiskId disk, uint64_t bytes);
  void SetWidestStripe(DiskId disk, uint32_t members);
  void AskForScrub(DiskId disk);
  bool TakeScrubOrder(DiskId disk);
  // The records that the catalog does not have yet, and the damage reported since the last call.
  std::vector<wire::DiskRecord> TakeUnsaved();
  std::set<std::pair<ObjectId, DiskId>> TakeDamage();

 private:
  struct Disk {
    wire::DiskRecord record;
    wire::DiskReport report;  // Without its lists.
    ByteRate mean_rate;
    absl::Time heard_at = absl::InfinitePast();
    absl::Time well_at;  // Last, or when it became known.
    absl::Time kept_pace_at;
    absl::Time slow_until = absl::InfinitePast();
    v1::DiskStatus::State logged = v1::DiskStatus::ONLINE;
    uint64_t reconciled_mount_id = 0;
    uint64_t title_bytes = 0;
    uint32_t widest_stripe = 0;
    bool unsaved = false;
    bool scrub_ordered = false;
  };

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
