#include "mediator/service/collector.h"

#include <algorithm>

namespace ropewalk {
namespace {

constexpr size_t kMostDeletionsAtOnce = 500;
constexpr size_t kMostForgottenAtOnce = 100;

}  // namespace

Collector::Hold Collector::HoldOn(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  ++holds_[object];
  return {this, [this, object](void*) {
            absl::MutexLock unholding(&mutex_);
            if (--holds_[object] == 0) holds_.erase(object);
          }};
}

void Collector::AddLoose(const ObjectLayout& object) {
  absl::MutexLock lock(&mutex_);
  for (const DiskId disk : object.disks) {
    if (loose_on_[disk].insert(object.id).second) ++disks_left_[object.id];
  }
}

void Collector::Spare(ObjectId object) {
  absl::MutexLock lock(&mutex_);
  for (auto& [disk, objects] : loose_on_) objects.erase(object);
  disks_left_.erase(object);
}

std::vector<ObjectId> Collector::DeletionsFor(DiskId disk) const {
  absl::MutexLock lock(&mutex_);
  std::vector<ObjectId> deletions;
  const auto loose = loose_on_.find(disk);
  if (loose == loose_on_.end()) return deletions;
  for (const ObjectId object : loose->second) {
    if (!holds_.contains(object)) deletions.push_back(object);
    if (deletions.size() == kMostDeletionsAtOnce) break;
  }
  return deletions;
}

void Collector::Deleted(DiskId disk, ObjectId object) {
  absl::MutexLock lock(&mutex_);
  if (loose_on_[disk].erase(object) == 0 || --disks_left_[object] > 0) return;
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
