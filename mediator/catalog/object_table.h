#pragma once

// Every object of the catalog, in memory, for opening jobs, for repair and for labels. Thread-safe.

#include <functional>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/synchronization/mutex.h"
#include "mediator/catalog/catalog_object.h"

namespace ropewalk {

class ObjectTable {
 public:
  // Adds the object, or replaces the one with its id.
  void Put(CatalogObject object);
  void Erase(ObjectId id);

  // Returns a copy of the object, loose or not; nothing if it is unknown.
  std::optional<CatalogObject> Find(ObjectId id) const;
  // Visits every object, by rising revision. `visit` must not use the table.
  void ForEach(const std::function<void(const CatalogObject&)>& visit) const;
  // Returns the disk's objects that changed after `revision`, oldest change first. It stops at the
  // end of the revision that brings their number to `enough`.
  std::vector<CatalogObject> ChangedAfter(DiskId disk, uint64_t revision, size_t enough) const;

 private:
  mutable absl::Mutex mutex_;
  absl::flat_hash_map<ObjectId, CatalogObject> objects_ ABSL_GUARDED_BY(mutex_);
  absl::btree_set<std::pair<uint64_t, ObjectId>> by_revision_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
