// The disks that a process is serving, which come and go while it runs. Thread-safe.
#pragma once

#include <memory>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/async/workers.h"
#include "storage_agent/service/running_disk.h"

namespace ropewalk {

class DiskSet {
 public:
  using Disks = std::vector<std::shared_ptr<RunningDisk>>;

  ~DiskSet() { stopper_.Finish(); }

  // Returns a copy of the present list.
  Disks All() const {
    absl::MutexLock lock(&mutex_);
    return disks_;
  }

  // Returns the disk with this id, or null.
  std::shared_ptr<RunningDisk> Find(DiskId id) const {
    absl::MutexLock lock(&mutex_);
    const auto found = std::ranges::find(disks_, id, &RunningDisk::id);
    return found == disks_.end() ? nullptr : *found;
  }

  // Adds a disk, which must have been started.
  void Add(std::shared_ptr<RunningDisk> disk) {
    absl::MutexLock lock(&mutex_);
    disks_.push_back(std::move(disk));
  }

  // Removes `disk` at once, and stops it on another thread because it may have hung.
  void Remove(const std::shared_ptr<RunningDisk>& disk) {
    absl::MutexLock lock(&mutex_);
    std::erase(disks_, disk);
    stopper_.Post([disk] { disk->Stop(); });
  }

 private:
  mutable absl::Mutex mutex_;
  Disks disks_ ABSL_GUARDED_BY(mutex_);
  Workers stopper_{1};
};

}  // namespace ropewalk
