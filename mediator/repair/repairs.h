#pragma once

// The mediator's part in repair: it compares disks with the catalog, finds what needs doing, hands
// that to brokers as tasks, and records the outcome. Thread-safe; calls may block.

#include <deque>
#include <map>
#include <set>

#include "common/observe/metrics.h"
#include "mediator/disks/label_writer.h"
#include "mediator/jobs/object_jobs.h"
#include "mediator/repair/repair_step.h"

namespace ropewalk {

class Repairs {
 public:
  // Registers the disks that the catalog's objects use, and makes the first survey. The arguments
  // outlive it.
  Repairs(const Clock& clock, Catalog& catalog, Collector& collector, DiskRoster& roster,
          ObjectJobs& jobs, LabelWriter& labels, Metrics& metrics);

  // Answers a broker. A request with no task gets the most urgent one, if there is any. One that
  // names a task renews its lease or, if it has ended, records its outcome in the catalog; the
  // answer may tell the broker to abandon it.
  absl::StatusOr<wire::RepairResponse> Repair(const wire::RepairRequest& request);

  // Compares a disk with the catalog. `held` is all that the disk held at some time after the
  // catalog stood at `revision`. What should not be there is collected, and what should be is
  // mended.
  void Reconcile(DiskId disk, const DiskView& view, uint64_t revision,
                 const std::map<ObjectId, wire::DiskInventory::Object>& held);
  // Takes note of reported damage, and surveys the objects if anything has changed.
  void Tick();
  // Adds what the last survey found to `status`. Never blocks for long.
  void Describe(v1::StatusResponse& status);

 private:
  struct Assignment {
    ObjectId object{};
    RepairStep step;
    Collector::Hold hold;
    absl::Time renewed;
    uint64_t bytes_done = 0;
  };

  // Goes over every object, to fill the queue and to bring the findings, the gauges and each disk's
  // bytes of titles up to date.
  void Survey() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::optional<RepairStep> StepFor(const CatalogObject& object, const DiskViews& disks) const;
  // Whether the object has no task, and is not pausing after one that failed.
  bool MayAssign(ObjectId object) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::StatusOr<wire::RepairResponse> Assign() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status RecordOutcome(const Assignment& task, const wire::RepairRequest& report)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void MarkLacking(ObjectId id, DiskId disk) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Changes the object in the catalog, tells its readers, and has it deleted from the disks that it
  // leaves.
  absl::Status Edit(const CatalogObject& before, const std::function<void(CatalogObject&)>& edit)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  Catalog& catalog_;
  Collector& collector_;
  DiskRoster& roster_;
  ObjectJobs& jobs_;
  LabelWriter& labels_;
  Metrics& metrics_;

  // Held across changes to layouts, so that a column is never collected from a disk it is moving
  // to.
  absl::Mutex mutex_;
  std::map<uint64_t, Assignment> tasks_ ABSL_GUARDED_BY(mutex_);
  std::deque<ObjectId> queue_ ABSL_GUARDED_BY(mutex_);
  std::map<ObjectId, absl::Time> retry_after_ ABSL_GUARDED_BY(mutex_);
  std::set<ObjectId> beyond_repair_ ABSL_GUARDED_BY(mutex_);
  // The disks' states and the catalog's revision at the last survey; a change brings another.
  std::string surveyed_disks_ ABSL_GUARDED_BY(mutex_);
  uint64_t surveyed_revision_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t tasks_done_ ABSL_GUARDED_BY(mutex_) = 0;
  bool work_is_left_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Time surveyed_at_ ABSL_GUARDED_BY(mutex_);

  absl::Mutex findings_mutex_;  // Never held for long.
  v1::StatusResponse findings_ ABSL_GUARDED_BY(findings_mutex_);
};

}  // namespace ropewalk
