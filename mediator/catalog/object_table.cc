#include "mediator/catalog/object_table.h"

namespace ropewalk {

void ObjectTable::Put(CatalogObject object) {
  absl::MutexLock lock(&mutex_);
  const ObjectId id = object.layout.id;
  CatalogObject& entry = objects_[id];
  by_revision_.erase({entry.revision, id});
  entry = std::move(object);
  by_revision_.emplace(entry.revision, id);
}

void ObjectTable::Erase(ObjectId id) {
  absl::MutexLock lock(&mutex_);
  if (const auto entry = objects_.extract(id)) by_revision_.erase({entry.mapped().revision, id});
}

std::optional<CatalogObject> ObjectTable::Find(ObjectId id) const {
  absl::ReaderMutexLock lock(&mutex_);
  const auto found = objects_.find(id);
  return found == objects_.end() ? std::nullopt : std::optional(found->second);
}

void ObjectTable::ForEach(const std::function<void(const CatalogObject&)>& visit) const {
  absl::ReaderMutexLock lock(&mutex_);
  for (const auto& [revision, id] : by_revision_) visit(objects_.at(id));
}

std::vector<CatalogObject> ObjectTable::ChangedAfter(DiskId disk, uint64_t revision,
                                                     size_t enough) const {
  absl::ReaderMutexLock lock(&mutex_);
  std::vector<CatalogObject> changed;
  for (auto next = by_revision_.lower_bound({revision + 1, {}}); next != by_revision_.end();
       ++next) {
    if (changed.size() >= enough && next->first != changed.back().revision) break;
    const CatalogObject& object = objects_.at(next->second);
    if (object.layout.Uses(disk)) changed.push_back(object);
  }
  return changed;
}

}  // namespace ropewalk
