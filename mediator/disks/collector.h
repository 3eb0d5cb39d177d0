// Decides what each disk should delete: loose objects, and strays, which are blocks on a disk that
// their object does not use. Nothing is deleted while it is held. Thread-safe.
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
  // While any copy of a hold lives, its object is not deleted. It must not outlive the collector.
  using Hold = std::shared_ptr<void>;
  // Holds the object on every disk, whichever it turns out to use.
  Hold HoldOn(ObjectId object) { return HoldOn(object, {kEveryDisk}); }
  // Holds the object on these disks only.
  Hold HoldOn(ObjectId object, std::vector<DiskId> disks);
  // Whether any hold names this disk. Holds on every disk do not count.
  bool IsInUse(DiskId disk) const;

  // Has a loose object deleted from all its disks.
  void AddLoose(const CatalogObject& object);
  // Has one disk delete its blocks of an object that does not use it, or that the catalog does not
  // know.
  void AddStray(ObjectId object, DiskId disk);
  // Whether the disk is to delete the object, and has not yet reported doing so.
  bool IsDeleting(ObjectId object, DiskId disk) const;
  // Stops waiting for a disk that has been removed from the cluster.
  void DropDisk(DiskId disk);
  // Calls off the deletion of an object that is becoming part of a title. The caller holds it.
  void Keep(ObjectId object);

  // Returns up to 500 objects that the disk should delete now. Each is returned again until
  // MarkDeleted.
  std::vector<ObjectId> DeletionsFor(DiskId disk) const;
  // Notes that the disk has durably deleted the object.
  void MarkDeleted(DiskId disk, ObjectId object);

  // Removes and returns some of the loose objects that all their disks have deleted, for the
  // catalog to forget. They are few enough for one transaction.
  std::vector<ObjectId> TakeGone();

 private:
  enum class Reason { kStray, kLoose };

  static constexpr DiskId kEveryDisk{};

  mutable absl::Mutex mutex_;
  absl::flat_hash_map<std::pair<ObjectId, DiskId>, size_t> holds_ ABSL_GUARDED_BY(mutex_);
  std::map<DiskId, std::map<ObjectId, Reason>> deleting_ ABSL_GUARDED_BY(mutex_);
  std::set<DiskId> dropped_ ABSL_GUARDED_BY(mutex_);
  // For each loose object, how many disks have yet to delete it.
  absl::flat_hash_map<ObjectId, size_t> disks_left_ ABSL_GUARDED_BY(mutex_);
  std::vector<ObjectId> gone_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
