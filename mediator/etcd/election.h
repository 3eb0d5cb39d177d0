#pragma once
// Which mediator leads. Each candidate keeps a key under a lease, and the oldest key leads. The
// keys are polled, since a watch can lose events. Thread-safe; it has a thread of its own.

#include <functional>
#include <thread>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/clock.h"
#include "mediator/etcd/etcd.h"

namespace ropewalk {

// One unbroken time as the leader. Once over it never holds again.
class Leadership {
 public:
  // `key` is the candidate's, made at `create_revision`. `until` is by SteadyClock.
  Leadership(std::string key, int64_t create_revision, absl::Time until)
      : key_(std::move(key)), create_revision_(create_revision), until_(until) {}

  // Whether this process still leads. While it is true, etcd cannot yet have let another lead.
  bool holds() const;
  // Makes the leadership last until then, unless it is over already.
  void Extend(absl::Time until);
  // Ends the leadership now. Its election then gives up the key, and stands again.
  void End();

  // Adds a condition to `request` that fails if this leadership's key is gone from etcd, which is
  // when another may lead.
  void AddCondition(etcd::TxnRequest& request) const;

 private:
  const std::string key_;
  const int64_t create_revision_;
  mutable absl::Mutex mutex_;
  absl::Time until_ ABSL_GUARDED_BY(mutex_);
};

class Election {
 public:
  // Called on the election's thread with the candidates' addresses, whenever they change. The
  // leader comes first.
  using Observer = std::function<void(std::vector<std::string> candidates)>;

  // Stands as the candidate at `address`; with an empty address it only watches. `etcd` outlives
  // it.
  Election(Etcd& etcd, std::string address, Observer observer);
  // Withdraws, so that the next candidate leads without waiting for a lease to run out.
  ~Election();

  // Returns the leadership, or null unless this candidate leads. Ending it sends the candidate to
  // the back of the queue.
  std::shared_ptr<Leadership> leadership() const;
  // Returns the outcome of the last round of calls to etcd.
  absl::Status etcd_status() const;

 private:
  absl::Status Round();
  absl::Status AddCandidacy();
  absl::Status ReadCandidates(absl::Time sure_until);

  Etcd& etcd_;
  const std::string address_;
  const Observer observer_;
  // Only the election's thread uses the next four fields.
  int64_t lease_ = 0;
  std::string key_;
  bool withdrawing_ = false;
  std::vector<std::string> candidates_;

  mutable absl::Mutex mutex_;
  std::shared_ptr<Leadership> leadership_ ABSL_GUARDED_BY(mutex_);
  absl::Status etcd_status_ ABSL_GUARDED_BY(mutex_) =
      absl::UnavailableError("etcd has not answered yet");
  absl::Notification stop_;
  std::thread thread_;
};

}  // namespace ropewalk
