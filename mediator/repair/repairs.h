#pragma once

// The mediator's part in repair: it compares disks with the catalog, finds what needs doing, hands
// that to brokers as tasks, and records the outcome. Thread-safe; calls may block.

#include <deque>
#include <map>
#include <set>

#include "mediator/repair/chores.h"
#include "mediator/service/jobs.h"
#include "mediator/service/scribe.h"

namespace ropewalk {

class Repairs {
 public:
  // All of these outlive it.
  Repairs(const Clock& clock, Catalog& catalog, Collector& collector, DiskRoster& roster,
          Jobs& jobs, Scribe& scribe, Metrics& metrics);

  absl::StatusOr<wire::RepairResponse> Repair(const wire::RepairRequest& request);

  // `held` is all that the disk held at some time after the catalog stood at `revision`. What
  // should not be there is collected, and what should be is mended.
  void Reconcile(DiskId disk, const DiskView& view, uint64_t revision,
                 const std::map<ObjectId, wire::DiskInventory::Object>& held);
  // Takes note of reported damage, and surveys the objects if anything has changed.
  void Tick();
  void Describe(v1::StatusResponse& status);

 private:
  struct Assignment {
    ObjectId object{};
    Chore chore;
    Collector::Hold hold;
    absl::Time renewed;
    uint64_t bytes_done = 0;
  };

  void TakeSurvey() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::optional<Chore> ChoreOf(const CatalogObject& object, const DiskViews& disks) const;
  bool IsFree(ObjectId object) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::StatusOr<wire::RepairResponse> Assign() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Conclude(const Assignment& task, const wire::RepairRequest& report)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void MarkLacking(ObjectId id, DiskId disk) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Also tells the object's readers, and has it collected from the disks that it leaves.
  absl::Status Edit(const CatalogObject& before, const std::function<void(CatalogObject&)>& edit)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  Catalog& catalog_;
  Collector& collector_;
  DiskRoster& roster_;
  Jobs& jobs_;
  Scribe& scribe_;
  Metrics& metrics_;

  // Held across changes to layouts, so that a column is never collected from a disk it is moving
  // to.
  absl::Mutex mutex_;
  std::map<uint64_t, Assignment> tasks_ ABSL_GUARDED_BY(mutex_);
  std::deque<ObjectId> queue_ ABSL_GUARDED_BY(mutex_);
  std::map<ObjectId, absl::Time> resting_until_ ABSL_GUARDED_BY(mutex_);
  std::set<ObjectId> beyond_repair_ ABSL_GUARDED_BY(mutex_);
  std::string surveyed_disks_ ABSL_GUARDED_BY(mutex_);
  uint64_t surveyed_revision_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t tasks_done_ ABSL_GUARDED_BY(mutex_) = 0;
  bool work_is_left_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Time surveyed_at_ ABSL_GUARDED_BY(mutex_);

  absl::Mutex findings_mutex_;  // Never held for long.
  v1::StatusResponse findings_ ABSL_GUARDED_BY(findings_mutex_);
};

}  // namespace ropewalk
