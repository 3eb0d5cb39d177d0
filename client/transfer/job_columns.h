#pragma once

#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "client/policy/visit_plan.h"
#include "client/transfer/set_aside_disks.h"
#include "common/object_layout.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

// Where a job's objects lie, and how their disks are doing. The objects are called its parts; a
// read of an edit has several, and a write has one. Their columns are numbered through all the
// parts, so those of the first part have the same numbers here as in its layout.
class JobColumns {
 public:
  // Fails if a layout in `opened` makes no sense. `set_aside` outlives the result.
  static absl::StatusOr<JobColumns> Create(const wire::OpenedJob& opened,
                                           const SetAsideDisks& set_aside);

  // Takes up the layouts and agents in `followed`, which invalidates references to the parts.
  // Returns false, and changes nothing, unless it has a sound layout for each part.
  bool Replace(const wire::FollowResponse& followed);

  const std::vector<ObjectLayout>& parts() const { return parts_; }
  // The first part. A write records in it the columns that it gives up, and the object's size.
  ObjectLayout& first_part() { return parts_.front(); }
  const ObjectLayout& first_part() const { return parts_.front(); }

  // The column that holds one member of a visit's stripe.
  size_t ColumnOf(const PlannedVisit& visit, uint32_t member) const {
    return first_columns_[visit.part] + visit.ColumnOf(parts_[visit.part], member);
  }
  // Whether that column is known to miss some of its blocks.
  bool IsLacking(const PlannedVisit& visit, uint32_t member) const {
    return parts_[visit.part].lacking.contains(visit.ColumnOf(parts_[visit.part], member));
  }

  DiskId DiskOf(size_t column) const { return disks_[column]; }
  // The address of the storage agent that has the column's disk.
  const std::string& AgentOf(size_t column) const { return agents_[column]; }
  // The mediator's signed permission to use the column's object, or empty if it gave none.
  std::string TicketFor(size_t column) const;

  // Whether the mediator has set the column's disk aside as down, or as slow.
  bool IsDown(size_t column) const { return set_aside_.down.contains(disks_[column]); }
  bool IsSlow(size_t column) const { return set_aside_.slow.contains(disks_[column]); }
  // The space on the column's disk that is held for bookings and recordings.
  uint64_t HeldBytesOn(size_t column) const;

  // Returns UNAVAILABLE once the column's disk has been down for so long that the job should stop
  // waiting for it. That time counts from the first call that found it down.
  absl::Status CheckNotDownTooLong(size_t column, absl::Time now);
  // Starts that count afresh, since the column's disk has answered.
  void RecordAnswerFrom(size_t column) { down_since_.erase(column); }

 private:
  explicit JobColumns(const SetAsideDisks& set_aside) : set_aside_(set_aside) {}

  void SetParts(std::vector<ObjectLayout> parts);

  const SetAsideDisks& set_aside_;
  std::vector<ObjectLayout> parts_;
  std::vector<size_t> first_columns_;                   // By part.
  std::vector<std::string> tickets_;                    // By part.
  std::vector<DiskId> disks_;                           // By column.
  std::vector<std::string> agents_;                     // By column.
  absl::flat_hash_map<size_t, absl::Time> down_since_;  // By column.
};

}  // namespace ropewalk
