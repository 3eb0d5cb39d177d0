#pragma once

// Keeps the labels on every disk up with the catalog, so that the catalog can be recovered from the
// disks. It has a thread of its own. Thread-safe.

#include <map>
#include <memory>
#include <thread>

#include "common/clock.h"
#include "common/rpc/directory.h"
#include "mediator/catalog/catalog.h"
#include "mediator/service/disk_roster.h"

namespace ropewalk {

class Scribe {
 public:
  // All of these outlive it.
  Scribe(const Clock& clock, Catalog& catalog, const DiskRoster& roster, rpc::Directory& agents);
  ~Scribe();

  // Returns once every working disk durably has the catalog's changes so far. It does not wait long
  // for one that is in trouble: that one is brought up to date when it can be.
  void CatchUp();

 private:
  struct Progress {
    uint64_t mount_id = 0;
    uint64_t stored = 0;   // The revision of the disk's mark.
    uint64_t covered = 0;  // No later change up to this one concerns the disk.
    bool writing = false;
    bool working = false;
    absl::Time retry_at = absl::InfinitePast();
  };
  // Shared with calls that may outlive the scribe.
  struct State {
    absl::Mutex mutex;
    std::map<DiskId, Progress> disks ABSL_GUARDED_BY(mutex);
    uint64_t rounds ABSL_GUARDED_BY(mutex) = 0;
    bool woken ABSL_GUARDED_BY(mutex) = false;
    bool stopping ABSL_GUARDED_BY(mutex) = false;
  };

  void Run();
  void Attend(DiskId disk, const DiskView& view);

  const Clock& clock_;
  Catalog& catalog_;
  const DiskRoster& roster_;
  rpc::Directory& agents_;
  const std::shared_ptr<State> state_ = std::make_shared<State>();
  std::thread thread_;
};

}  // namespace ropewalk
