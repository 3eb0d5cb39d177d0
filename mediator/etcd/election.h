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
  Leadership(std::string key, int64_t create_revision, absl::Time until)
      : key_(std::move(key)), create_revision_(create_revision), until_(until) {}

  // While this is true, etcd cannot yet have let another lead.
  bool holds() const;
  void Extend(absl::Time until);
  void End();

  // Makes the transaction fail if etcd has.
  void Guard(etcd::TxnRequest& request) const;

 private:
  const std::string key_;
  const int64_t create_revision_;
  mutable absl::Mutex mutex_;
  absl::Time until_ ABSL_GUARDED_BY(mutex_);
};

class Election {
 public:
  // Told of each change, on the election's thread. The leader comes first.
  using Observer = std::function<void(std::vector<std::string> candidates)>;

  // With no `address` it only watches. `etcd` outlives it.
  Election(Etcd& etcd, std::string address, Observer observer);
  // Hands over at once.
  ~Election();

  // Null unless this candidate leads. Ending it sends the candidate to the back of the queue.
  std::shared_ptr<Leadership> leadership() const;
  // Not OK while etcd does not answer.
  absl::Status trouble() const;

 private:
  absl::Status Round();
  absl::Status Stand();
  absl::Status Count(absl::Time sure_until);

  Etcd& etcd_;
  const std::string address_;
  const Observer observer_;
  // These four are the thread's.
  int64_t lease_ = 0;
  std::string key_;
  bool withdrawing_ = false;
  std::vector<std::string> candidates_;

  mutable absl::Mutex mutex_;
  std::shared_ptr<Leadership> leadership_ ABSL_GUARDED_BY(mutex_);
  absl::Status trouble_ ABSL_GUARDED_BY(mutex_) =
      absl::UnavailableError("etcd has not answered yet");
  absl::Notification stop_;
  std::thread thread_;
};

}  // namespace ropewalk
