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
  void Put(CatalogObject object);
  void Erase(ObjectId id);

  std::optional<CatalogObject> Find(ObjectId id) const;
  // Oldest change first. `visit` must not use the table.
  void ForEach(const std::function<void(const CatalogObject&)>& visit) const;
  // Those of the disk's objects that changed after `revision`, oldest first: all, or whole
  // revisions until there are `enough`.
  std::vector<CatalogObject> ChangedAfter(DiskId disk, uint64_t revision, size_t enough) const;

 private:
  mutable absl::Mutex mutex_;
  absl::flat_hash_map<ObjectId, CatalogObject> objects_ ABSL_GUARDED_BY(mutex_);
  absl::btree_set<std::pair<uint64_t, ObjectId>> by_revision_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
