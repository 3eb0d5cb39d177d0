#pragma once

// Recordings in the catalog: their progress, their sealing, putting those that were interrupted in
// order, and retention. Thread-safe; calls may block.

#include "common/rpc/directory.h"
#include "mediator/service/mediator.h"
#include "mediator/service/titles.h"

namespace ropewalk {

class Recordings {
 public:
  // The references outlive it.
  Recordings(const Clock& clock, Catalog& catalog, const DiskRoster& roster, Jobs& jobs,
             Titles& titles, Scribe& scribe, rpc::Directory& agents, Retention retention)
      : clock_(clock),
        catalog_(catalog),
        roster_(roster),
        jobs_(jobs),
        titles_(titles),
        scribe_(scribe),
        agents_(agents),
        retention_(retention) {}

  absl::StatusOr<wire::Done> ReportRecording(const wire::RecordingReport& report);
  absl::StatusOr<wire::Duty> NextDuty(const wire::Done& request);

  // From one thread.
  void Tick();

 private:
  struct Retry {
    absl::Time at = absl::InfinitePast();
    absl::Duration pause = absl::Seconds(2);
  };

  // How much each column holds; nothing where its disk does not say.
  std::vector<std::optional<uint64_t>> EndAppends(const ObjectLayout& layout);
  // Seals an object whose recorder has gone, at what enough of its disks hold.
  absl::Status Settle(const ObjectLayout& layout);
  void Retain();

  const Clock& clock_;
  Catalog& catalog_;
  const DiskRoster& roster_;
  Jobs& jobs_;
  Titles& titles_;
  Scribe& scribe_;
  rpc::Directory& agents_;
  const Retention retention_;

  // As of `revision_`; the ticking thread's.
  uint64_t revision_ = 0;
  std::vector<ObjectLayout> growing_;
  std::vector<std::pair<std::string, Catalog::Recording>> oldest_first_;

  absl::Mutex mutex_;
  std::map<std::string, Retry> unindexed_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
