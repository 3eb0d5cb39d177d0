// The consumers: the brokers and native clients that hold jobs. They are saved in the catalog, so
// that a new mediator knows whose jobs it must wait for before it admits or deletes. Thread-safe.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/clock.h"
#include "common/rpc/wire.h"
#include "mediator/catalog/record_table.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

// How long a job, a consumer or a repair task lasts without being renewed.
inline constexpr absl::Duration kLease = absl::Seconds(10);

class ConsumerRegistry {
 public:
  // The arguments outlive the registry.
  ConsumerRegistry(const Clock& clock, RecordTable<wire::MemberRecord>& records)
      : clock_(clock), records_(records) {}

  // Reads the saved consumers, and begins to await each. Call it once, before all else. May block.
  absl::Status Load();
  // Saves the consumer, unless it is saved and has renewed lately. Call it before the consumer is
  // given a job. May block.
  absl::Status Register(const wire::Consumer& consumer);

  // Notes that the consumer is alive, or is leaving. It is no longer awaited if `all_jobs_known`,
  // that is, if it has no job left to resume.
  void RecordRenewal(const wire::RenewRequest& renewal, bool all_jobs_known);

  // Whether the consumer may have jobs from an earlier mediator that it has not resumed. None is
  // awaited for longer than a lease.
  bool IsAwaited(uint64_t id) const;
  // Whether any consumer is awaited.
  bool IsAwaitingAny() const;
  // False while a consumer is awaited, but only for the 2.5 s that a live one needs to find a new
  // mediator. Until then, the seats that look free may have been promised.
  bool IsAdmissionOpen() const;
  // Fails with UNAVAILABLE unless IsAdmissionOpen.
  absl::Status CheckAdmissionOpen() const;
  // Whether the consumer has been silent for half a lease and is still in the catalog. Its jobs
  // must not end until the catalog has forgotten it, or the next mediator would let it resume them
  // after their objects had been deleted.
  bool IsSilentButSaved(uint64_t id) const;

  // Returns the brokers that have renewed lately and are not awaited, by address.
  std::vector<v1::BrokerStatus> Brokers() const;

  // Forgets the consumers that have left or been silent for a lease. May block.
  void Tick();

 private:
  struct Entry {
    v1::BrokerStatus status;  // A native client has no address.
    absl::Time renewed_at;    // The infinite past once it has left.
    bool saved = false;
  };

  const Clock& clock_;
  RecordTable<wire::MemberRecord>& records_;
  const absl::Time began_ = clock_.Now();
  absl::Mutex saving_mutex_;  // Held across changes to the records; taken before `mutex_`.
  mutable absl::Mutex mutex_;
  std::map<uint64_t, Entry> consumers_ ABSL_GUARDED_BY(mutex_);
  std::set<uint64_t> awaited_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
