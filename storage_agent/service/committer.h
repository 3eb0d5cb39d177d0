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
  // The same for a recording, whose seat pays for it: the commit does not wait for spare time, but
  // is put off until `deadline` if another of its kind was recent.
  void SyncRecording(absl::Time deadline, std::function<void(absl::Status)> done);

  // For a change that nobody waits for, in the hope of sharing a commit.
  void CommitBy(absl::Time time) { due_ = std::min(due_, time); }

  // Begins a commit if one is due, and returns when to be called again.
  absl::Time Tick(absl::Time now);

  std::vector<ObjectId> TakeDurablyDeleted() { return std::exchange(deleted_, {}); }

  // After a write or a flush has failed nobody knows what the disk holds, and a flush that then
  // succeeds proves nothing. So the blocks that were not yet durable are forgotten, and no more are
  // taken until Retry has written the journal anew.
  void Fail(const absl::Status& why);
  void Retry();
  const absl::Status& health() const { return health_; }
  // Changes at each failure.
  uint64_t mount_id() const { return mount_id_; }

 private:
  void Begin();
  void WriteJournal();
  void Finish(const absl::Status& status);

  BlockStore& store_;
  Dispatcher& dispatcher_;
  absl::Status health_;
  uint64_t mount_id_ = RandomId();
  absl::Time due_ = absl::InfiniteFuture();
  std::vector<std::function<void(absl::Status)>> waiting_for_next_;
  std::vector<ObjectId> deleted_;

  std::optional<BlockStore::Commit> commit_;
  std::vector<std::function<void(absl::Status)>> waiting_for_this_;
  size_t open_writes_ = 0;
  absl::Status write_status_;
  bool retrying_ = false;
  bool recording_waits_for_next_ = false;
  bool recording_waits_ = false;  // For this commit.
  absl::Time last_for_recording_ = absl::InfinitePast();
};

}  // namespace ropewalk
