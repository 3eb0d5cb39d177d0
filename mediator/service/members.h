#pragma once
// The brokers and native clients that hold jobs. They are kept in the catalog, so that a new
// mediator knows whom it must hear from before it admits or deletes. Thread-safe.

#include <map>
#include <set>

#include "common/clock.h"
#include "mediator/catalog/catalog.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

inline constexpr absl::Duration kLease = absl::Seconds(10);

class Members {
 public:
  // Both outlive it.
  Members(const Clock& clock, Catalog& catalog) : clock_(clock), catalog_(catalog) {}

  // Once, before all else. These two may block.
  absl::Status Load();
  // Before it is given a job.
  absl::Status Enrol(const wire::Consumer& consumer);

  // `is_known` means that the mediator knows of every job that it has.
  void Hear(const wire::RenewRequest& renewal, bool is_known);

  // Whether it may hold jobs from an earlier mediator, and whether any may.
  bool IsAwaited(uint64_t id) const;
  bool IsAwaiting() const;
  // The same, but only for as long as a live one takes to come.
  bool IsLearning() const;
  // Its jobs must not end before the catalog has forgotten it, or the next mediator would let it
  // take them up again after their objects had gone.
  bool IsSilentOnRecord(uint64_t id) const;

  std::vector<v1::BrokerStatus> Brokers() const;

  // Forgets those that have left or fallen silent. May block.
  void Tick();

 private:
  struct Member {
    v1::BrokerStatus status;
    absl::Time heard_at;
    bool on_record = false;
  };

  const Clock& clock_;
  Catalog& catalog_;
  const absl::Time began_ = clock_.Now();
  absl::Mutex saving_mutex_;  // Taken first.
  mutable absl::Mutex mutex_;
  std::map<uint64_t, Member> members_ ABSL_GUARDED_BY(mutex_);
  std::set<uint64_t> awaited_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
