// The storage agent of one disk: reads, writes and deletes blocks in the order that its queue
// picks. One thread owns it and calls Step in a loop, so it has no lock; callbacks run on that
// thread.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include <set>
#include "absl/container/flat_hash_set.h"
#include "common/object_layout.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/agent.pb.h"
#include "ropewalk/internal/v1/mediator.pb.h"
#include "storage_agent/service/committer.h"
#include "storage_agent/service/dispatcher.h"
#include "storage_agent/service/fault_detector.h"
#include "storage_agent/service/scrubber.h"

namespace ropewalk {

// Whose request it is, and how urgent.
struct StrandTerms {
  JobId job{};
  uint64_t sequence = 0;
  RequestClass request_class = RequestClass::kRnn;
  absl::Time slot_end;  // These two only for a class with deadlines.
  absl::Time deadline;
  bool replace = false;          // For a write: it may take the place of a block that is there.
  uint64_t keep_free_bytes = 0;  // For a write: it is refused if it would leave less.
};

class DiskAgent {
 public:
  using Done = std::function<void(absl::Status)>;

  // `device`, `clock` and `metrics` outlive it. The queue counts on no more than `bus_share`, if
  // that is set.
  DiskAgent(Device& device, const Clock& clock, const Superblock& superblock, BlockStore store,
            Policy policy, std::shared_ptr<BufferPool> pool, Metrics& metrics,
            ByteRate bus_share = {});

  void Read(BlockKey key, uint64_t offset, uint64_t length, const StrandTerms& terms,
            std::function<void(absl::StatusOr<absl::Cord>)> done);
  void Write(BlockKey key, absl::Cord data, const StrandTerms& terms, Done done);
  // Lengthens a block that has `offset` bytes by whole sectors. It is done when that is durable.
  void Append(BlockKey key, uint64_t offset, const absl::Cord& data, const StrandTerms& terms,
              Done done);
  void EndAppends(ObjectId object, std::function<void(absl::StatusOr<wire::BlockList>)> done);
  // Makes the object durable, if the disk holds at least `blocks` sound ones of it.
  void Sync(ObjectId object, uint64_t blocks, Done done);
  // Touches metadata only. The object appears in the news once that is durable.
  void Delete(ObjectId object);
  void Withdraw(JobId job, uint64_t from_sequence, uint64_t before_sequence);
  // Takes writes to the object again, if it was deleted here, and lists its sound blocks.
  absl::StatusOr<wire::BlockList> BeginMending(ObjectId object);
  void WriteLabels(const wire::WriteLabelsRequest& request, Done done);
  const DiskContents& contents() const { return store_.contents(); }
  Scrubber& scrubber() { return scrubber_; }

  // Does what can be done now, waiting for the disk at most until `until`.
  void Step(absl::Time until);
  // Cancels what is queued, and waits for what the disk has begun and for the journal.
  void Drain();

  // The state, and the events since the last call.
  void Report(wire::DiskReport& report);

 private:
  absl::Status CheckQueueNotFull() const;
  absl::Status CheckWritable(ObjectId object) const;
  // What a write that began in `mount` has come to.
  absl::Status ResultOfWrite(ObjectId object, uint64_t mount, const absl::Status& status);
  wire::BlockList ListBlocks(ObjectId object, bool with_damaged) const;
  void ReadPlace(BlockKey key, BlockPlace place, BlockRange range, const StrandTerms& terms,
                 std::function<void(absl::StatusOr<absl::Cord>)> done);
  void SetDamaged(BlockKey key, BlockPlace place, bool damaged);
  void ReportDamage(wire::DiskReport& report);
  void Enqueue(Transfer transfer, const StrandTerms& terms);

  const Clock& clock_;
  const std::shared_ptr<BufferPool> pool_;
  DiskMeters meters_;
  BlockStore store_;
  DiskQueue queue_;
  Dispatcher dispatcher_;
  Committer committer_;
  FaultDetector fault_detector_;
  Scrubber scrubber_;
  std::set<ObjectId> missed_objects_;  // Asked for a block that is not here.

  std::vector<std::pair<JobId, uint64_t>> finished_strands_;
  // Recently deleted, so that a dying client's last write does not leave a block behind.
  absl::flat_hash_set<ObjectId> tombstones_;
  std::deque<ObjectId> tombstones_by_age_;
  absl::flat_hash_set<ObjectId> being_deleted_;
};

}  // namespace ropewalk
