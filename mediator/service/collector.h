// Sees loose objects off their disks once nothing holds them. Thread-safe.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/synchronization/mutex.h"
#include "common/object_layout.h"

namespace ropewalk {

class Collector {
 public:
  // While any copy of this lives, the object is not deleted. It must not outlive the collector.
  using Hold = std::shared_ptr<void>;
  Hold HoldOn(ObjectId object);

  void AddLoose(const ObjectLayout& object);
  // The object, which is held, has become part of a title.
  void Spare(ObjectId object);

  // What the disk should delete now, and word that it has.
  std::vector<ObjectId> DeletionsFor(DiskId disk) const;
  void Deleted(DiskId disk, ObjectId object);

  // Some of the objects that have left all their disks; few enough for one transaction.
  std::vector<ObjectId> TakeGone();

 private:
  mutable absl::Mutex mutex_;
  absl::flat_hash_map<ObjectId, size_t> holds_ ABSL_GUARDED_BY(mutex_);
  std::map<DiskId, std::set<ObjectId>> loose_on_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<ObjectId, size_t> disks_left_ ABSL_GUARDED_BY(mutex_);
  std::vector<ObjectId> gone_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
