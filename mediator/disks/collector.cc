#include "mediator/disks/collector.h"

#include <algorithm>
#include <utility>

namespace ropewalk {
namespace {

constexpr size_t kMostDeletionsAtOnce = 500;
constexpr size_t kMostForgottenAtOnce = 100;

}  // namespace

Collector::Hold Collector::HoldOn(ObjectId object, std::vector<DiskId> disks) {
  absl::MutexLock lock(&mutex_);
  for (const DiskId disk : disks) ++holds_[{object, disk}];
  return {this, [this, object, disks = std::move(disks)](void*) {
            absl::MutexLock unholding(&mutex_);
            for (const DiskId disk : disks) {
              if (--holds_[{object, disk}] == 0) holds_.erase({object, disk});
            }
          }};
}

bool Collector::IsInUse(DiskId disk) const {
  absl::MutexLock lock(&mutex_);
  return std::ranges::any_of(holds_, [&](const auto& hold) { return hold.first.second == disk; });
}

void Collector::AddLoose(const CatalogObject& object) {
  const ObjectId id = object.layout.id;
  absl::MutexLock lock(&mutex_);
  for (const DiskId disk : object.DisksWithBlocks()) {
    if (!dropped_.contains(disk) &&
        std::exchange(deleting_[disk][id], Reason::kLoose) != Reason::kLoose)
      ++disks_left_[id];
  }
  if (!disks_left_.contains(id)) gone_.push_back(id);
}

void Collector::AddStray(ObjectId object, DiskId disk) {
  absl::MutexLock lock(&mutex_);
  if (!dropped_.contains(disk)) deleting_[disk].emplace(object, Reason::kStray);
}

bool Collector::IsDeleting(ObjectId object, DiskId disk) const {
  absl::MutexLock lock(&mutex_);
  const auto objects = deleting_.find(disk);
  return objects != deleting_.end() && objects->second.contains(object);
}

void Collector::DropDisk(DiskId disk) {
  absl::ReleasableMutexLock lock(&mutex_);
  dropped_.insert(disk);
  const std::map<ObjectId, Reason> objects = deleting_[disk];
  lock.Release();
  for (const auto& [object, reason] : objects) MarkDeleted(disk, object);
}

void Collector::Keep(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  for (auto& [disk, objects] : deleting_) objects.erase(object);
  disks_left_.erase(object);
}

std::vector<ObjectId> Collector::DeletionsFor(DiskId disk) const {
  absl::MutexLock lock(&mutex_);
  std::vector<ObjectId> deletions;
  const auto objects = deleting_.find(disk);
  if (objects == deleting_.end()) return deletions;
  for (const auto& [object, reason] : objects->second) {
    if (!holds_.contains({object, kEveryDisk}) && !holds_.contains({object, disk}))
      deletions.push_back(object);
    if (deletions.size() == kMostDeletionsAtOnce) break;
  }
  return deletions;
}

void Collector::MarkDeleted(DiskId disk, ObjectId object) {
  absl::MutexLock lock(&mutex_);
  const auto entry = deleting_[disk].extract(object);
  if (entry.empty() || entry.mapped() == Reason::kStray || --disks_left_[object] > 0) return;
  disks_left_.erase(object);
  gone_.push_back(object);
}

std::vector<ObjectId> Collector::TakeGone() {
  absl::MutexLock lock(&mutex_);
  const auto from =
      gone_.end() - static_cast<ptrdiff_t>(std::min(gone_.size(), kMostForgottenAtOnce));
  std::vector<ObjectId> taken(from, gone_.end());
  gone_.erase(from, gone_.end());
  return taken;
}

}  // namespace ropewalk
