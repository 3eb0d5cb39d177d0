// Sees loose objects and strays off their disks once nothing holds them. Thread-safe.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/synchronization/mutex.h"
#include "common/object_layout.h"
#include "mediator/catalog/catalog_object.h"

namespace ropewalk {

class Collector {
 public:
  // While any copy of this lives, the object is not deleted. It must not outlive the collector.
  using Hold = std::shared_ptr<void>;
  Hold HoldOn(ObjectId object) { return HoldOn(object, {kEveryDisk}); }
  Hold HoldOn(ObjectId object, std::vector<DiskId> disks);
  // Whether anything holds an object on this disk in particular.
  bool IsInUse(DiskId disk) const;

  void AddLoose(const CatalogObject& object);
  // The disk has blocks of an object that does not use it, or that the catalog does not know.
  void AddStray(ObjectId object, DiskId disk);
  bool IsLeaving(ObjectId object, DiskId disk) const;
  // The disk has left the cluster, so nothing waits for it.
  void DropDisk(DiskId disk);
  // The object, which is held, has become part of a title.
  void Spare(ObjectId object);

  // What the disk should delete now, and word that it has.
  std::vector<ObjectId> DeletionsFor(DiskId disk) const;
  void Deleted(DiskId disk, ObjectId object);

  // Some of the objects that have left all their disks; few enough for one transaction.
  std::vector<ObjectId> TakeGone();

 private:
  static constexpr DiskId kEveryDisk{};

  mutable absl::Mutex mutex_;
  absl::flat_hash_map<std::pair<ObjectId, DiskId>, size_t> holds_ ABSL_GUARDED_BY(mutex_);
  // True for a loose object, and false for a stray.
  std::map<DiskId, std::map<ObjectId, bool>> leaving_ ABSL_GUARDED_BY(mutex_);
  std::set<DiskId> dropped_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<ObjectId, size_t> disks_left_ ABSL_GUARDED_BY(mutex_);
  std::vector<ObjectId> gone_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
