// Makes a BlockStore's changes durable, many at a time. A commit flushes the data, writes both
// copies of one journal record, and flushes again. The disk's thread uses it, and callbacks run
// there.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "storage_agent/service/dispatcher.h"
#include "storage_agent/store/block_store.h"

namespace ropewalk {

class Committer {
 public:
  // `store` and `dispatcher` must outlive the committer.
  Committer(BlockStore& store, Dispatcher& dispatcher) : store_(store), dispatcher_(dispatcher) {}

  // Calls `done` when everything that the store holds now is durable, or with health()'s error.
  void Sync(std::function<void(absl::Status)> done);

  // As Sync, for a recording, whose reservation pays for the commit. The commit does not wait for
  // spare time. It starts kCommitPeriod after the last one for a recording, or at `deadline` if
  // that is sooner.
  void SyncRecording(absl::Time deadline, std::function<void(absl::Status)> done);

  // Asks for a commit to begin by `time`. It is for a change that nobody waits for, and that can
  // therefore share a later commit.
  void CommitBy(absl::Time time) { due_ = std::min(due_, time); }

  // Begins a commit if one is due. Returns when it should next be called, if nothing else happens.
  absl::Time Tick(absl::Time now);

  // Returns the objects whose deletion has become durable since the last call.
  std::vector<ObjectId> TakeDurablyDeleted() { return std::exchange(deleted_, {}); }

  // Takes the disk out of service for writing, and fails the calls that wait for the next commit.
  // After a write or a flush has failed nobody knows what the disk holds, and a flush that then
  // succeeds proves nothing.
  void Fail(const absl::Status& why);

  // Tries to put a failed disk back in service: forgets the blocks that were not yet durable, and
  // writes the journal anew. Does nothing if the disk is healthy or a commit is under way.
  void Retry();

  // Returns OK, or why the disk is out of service. It is an error from Fail until a Retry succeeds.
  const absl::Status& health() const { return health_; }

  // Returns a random number that changes at each failure, when the disk may forget blocks.
  uint64_t mount_id() const { return mount_id_; }

 private:
  void Begin();
  void WriteJournal();
  void Finish(const absl::Status& status);

  BlockStore& store_;
  Dispatcher& dispatcher_;
  absl::Status health_;
  uint64_t mount_id_ = RandomId();
  absl::Time due_ = absl::InfiniteFuture();  // When the next commit should begin.
  std::vector<std::function<void(absl::Status)>> waiting_for_next_;
  std::vector<ObjectId> deleted_;

  // The commit that is under way, if any.
  std::optional<BlockStore::Commit> commit_;
  std::vector<std::function<void(absl::Status)>> waiting_for_this_;
  size_t open_writes_ = 0;
  absl::Status write_status_;
  bool retrying_ = false;
  // Whether a recording is waiting for the next commit, and for the one under way.
  bool recording_waits_for_next_ = false;
  bool recording_waits_ = false;

  // When the last commit for a recording began.
  absl::Time last_for_recording_ = absl::InfinitePast();
};

}  // namespace ropewalk
