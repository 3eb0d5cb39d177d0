// Makes a store's changes durable, many at a time: flush the data, write both copies of one journal
// record, flush again. One thread uses it.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "storage_agent/service/dispatcher.h"
#include "storage_agent/store/block_store.h"

namespace ropewalk {

class Committer {
 public:
  Committer(BlockStore& store, Dispatcher& dispatcher) : store_(store), dispatcher_(dispatcher) {}

  // Calls `done` when everything that the store holds now is durable.
  void Sync(std::function<void(absl::Status)> done);
  // For a change that nobody waits for, in the hope of sharing a commit.
  void CommitBy(absl::Time time) { due_ = std::min(due_, time); }

  // Begins a commit if one is due, and returns when to be called again.
  absl::Time Tick(absl::Time now);

  std::vector<ObjectId> TakeDurablyDeleted() { return std::exchange(deleted_, {}); }

  // After a failed commit nobody knows what the disk holds, so it takes no more writes until it
  // has been mounted again.
  const absl::Status& health() const { return health_; }

 private:
  void WriteJournal();
  void Finish(const absl::Status& status);

  BlockStore& store_;
  Dispatcher& dispatcher_;
  absl::Status health_;
  absl::Time due_ = absl::InfiniteFuture();
  std::vector<std::function<void(absl::Status)>> waiting_for_next_;
  std::vector<ObjectId> deleted_;

  std::optional<BlockStore::Commit> commit_;
  std::vector<std::function<void(absl::Status)>> waiting_for_this_;
  size_t open_writes_ = 0;
  absl::Status write_status_;
};

}  // namespace ropewalk
