#pragma once

// Disks joining and leaving: their records, what they hold when they come, and the operator's
// orders. Thread-safe; calls may block.

#include "mediator/repair/repairs.h"

namespace ropewalk {

class Disks {
 public:
  // The references outlive it. `redundancy` is that of new titles, if it is fixed.
  Disks(const Clock& clock, Catalog& catalog, Collector& collector, DiskRoster& roster,
        Repairs& repairs, rpc::Directory& agents, std::optional<Redundancy> redundancy);

  // Drains, resumes, removes or scrubs the disk that the request names by its path or the start of
  // its id. Returns its new status, once the change is saved.
  absl::StatusOr<v1::DiskStatus> ChangeDisk(const v1::ChangeDiskRequest& request);

  // Updates the disks' health, saves their records, and compares each disk that is new or has been
  // mounted again with the catalog.
  void Tick();
  // Saves the disks' records that have changed. A failure is logged, and tried again next time.
  void SaveRecords();

 private:
  absl::StatusOr<v1::DiskStatus> Resolve(const std::string& name) const;
  absl::Status Drain(DiskId disk);
  absl::Status Remove(DiskId disk, bool force);
  absl::Status Save() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Reconcile(DiskId disk, const DiskView& view);

  const Clock& clock_;
  Catalog& catalog_;
  Collector& collector_;
  DiskRoster& roster_;
  Repairs& repairs_;
  rpc::Directory& agents_;
  const std::optional<Redundancy> redundancy_;
  absl::Mutex mutex_;  // One order at a time, and records saved in order.
};

}  // namespace ropewalk
