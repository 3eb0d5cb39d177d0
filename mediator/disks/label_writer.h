#pragma once

// Keeps the labels on every disk up with the catalog, so that the catalog can be recovered from the
// disks. It has a thread of its own. Thread-safe.

#include <map>
#include <memory>
#include <thread>

#include "common/clock.h"
#include "common/rpc/directory.h"
#include "mediator/catalog/catalog.h"
#include "mediator/disks/disk_roster.h"

namespace ropewalk {

class LabelWriter {
 public:
  // Starts the thread. The arguments outlive the writer.
  LabelWriter(const Clock& clock, Catalog& catalog, const DiskRoster& roster,
              rpc::Directory& agents);
  ~LabelWriter();

  // Returns once every working disk durably has the catalog's changes so far. It waits at most ten
  // seconds, and not at all for a disk that is down or whose last write failed: that one is brought
  // up to date later.
  void CatchUp();

 private:
  struct Progress {
    uint64_t mount_id = 0;
    uint64_t stored = 0;   // The revision of the disk's mark.
    uint64_t covered = 0;  // No later change up to this one concerns the disk.
    bool writing = false;  // A call to its agent is under way.
    bool working = false;  // It is up and not pausing after an error, so CatchUp waits for it.
    absl::Time retry_at = absl::InfinitePast();
  };
  // Shared with calls that may outlive the writer.
  struct State {
    absl::Mutex mutex;
    std::map<DiskId, Progress> disks ABSL_GUARDED_BY(mutex);
    uint64_t rounds ABSL_GUARDED_BY(mutex) = 0;
    bool woken ABSL_GUARDED_BY(mutex) = false;
    bool stopping ABSL_GUARDED_BY(mutex) = false;
  };

  void Run();
  void WriteNextLabels(DiskId disk, const DiskView& view);

  const Clock& clock_;
  Catalog& catalog_;
  const DiskRoster& roster_;
  rpc::Directory& agents_;
  const std::shared_ptr<State> state_ = std::make_shared<State>();
  std::thread thread_;
};

}  // namespace ropewalk
