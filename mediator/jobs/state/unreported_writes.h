// Remembers, for each disk, the bytes of sealed writes that its reported free space may not show
// yet. Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include <map>
#include <utility>

#include "common/object_layout.h"

namespace ropewalk {

class UnreportedWrites {
 public:
  // Records that every block of `layout` has been written.
  void Add(const ObjectLayout& layout) {
    for (size_t column = 0; column < layout.disks.size(); ++column)
      disks_[layout.disks[column]].since_last_report += layout.StoredBytesOn(column);
  }

  // Records a report from `disk`. A write is forgotten at the second report after it, because the
  // first may have been on its way when the write ended.
  void DiskReported(DiskId disk) {
    Bytes& bytes = disks_[disk];
    bytes.before_last_report = std::exchange(bytes.since_last_report, 0);
  }

  // Returns the most by which the free space that `disk` last reported may be too high.
  uint64_t BytesOn(DiskId disk) const {
    const auto found = disks_.find(disk);
    return found == disks_.end()
               ? 0
               : found->second.since_last_report + found->second.before_last_report;
  }

 private:
  struct Bytes {
    uint64_t since_last_report = 0;
    uint64_t before_last_report = 0;
  };

  std::map<DiskId, Bytes> disks_;
};

}  // namespace ropewalk
