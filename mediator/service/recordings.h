#pragma once

// Recordings in the catalog: their progress, their sealing, putting those that were interrupted in
// order, and retention. Thread-safe; calls may block.

#include "common/rpc/directory.h"
#include "mediator/jobs/bookings.h"
#include "mediator/service/mediator.h"
#include "mediator/service/titles.h"

namespace ropewalk {

class Recordings {
 public:
  // `clock` is monotonic, and `calendar` tells the date. The references outlive it.
  Recordings(const Clock& clock, const Clock& calendar, Catalog& catalog, const DiskRoster& roster,
             ObjectJobs& jobs, Bookings& bookings, Titles& titles, LabelWriter& labels,
             rpc::Directory& agents, Retention retention)
      : clock_(clock),
        calendar_(calendar),
        catalog_(catalog),
        roster_(roster),
        jobs_(jobs),
        bookings_(bookings),
        titles_(titles),
        labels_(labels),
        agents_(agents),
        retention_(retention) {}

  // Takes in a recorder's report. New gaps, newly lacking columns and the seal go to the catalog;
  // mere progress is kept only in the job.
  absl::StatusOr<wire::Done> ReportRecording(const wire::RecordingReport& report);
  // Gives a broker something to do, if there is anything: a booking to start, or else a sealed
  // recording to index. A duty that is not done is given out again later.
  absl::StatusOr<wire::Duty> NextDuty(const wire::Done& request);

  // Seals the recordings whose recorders have gone, and applies retention. Always call it from the
  // same thread.
  void Tick();

 private:
  struct Retry {
    absl::Time at = absl::InfinitePast();
    absl::Duration pause = absl::Seconds(2);
  };

  // Has the disks refuse further appends, and returns how many bytes each column holds; nothing
  // where its disk does not answer.
  std::vector<std::optional<uint64_t>> EndAppends(const ObjectLayout& layout);
  // Seals an object whose recorder has gone, at what enough of its disks hold.
  absl::Status SealInterrupted(const ObjectLayout& layout);
  void ApplyRetention();

  const Clock& clock_;
  const Clock& calendar_;
  Catalog& catalog_;
  const DiskRoster& roster_;
  ObjectJobs& jobs_;
  Bookings& bookings_;
  Titles& titles_;
  LabelWriter& labels_;
  rpc::Directory& agents_;
  const Retention retention_;

  // What Tick last read from the catalog, and at which revision. Only Tick uses these.
  uint64_t revision_ = 0;
  std::vector<ObjectLayout> growing_;
  std::vector<std::pair<std::string, RecordingSummary>> oldest_first_;

  absl::Mutex mutex_;
  std::map<std::string, Retry> unindexed_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
