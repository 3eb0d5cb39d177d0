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

// Which job a request belongs to, and how urgent it is. The default is a read in spare time.
struct StrandTerms {
  JobId job{};
  uint64_t sequence = 0;  // The strand's number in its job's plan.
  RequestClass request_class = RequestClass::kRnn;
  // When the strand's slot ends, and when its client needs it. Both are ignored for R_nn and W_nn.
  absl::Time slot_end;
  absl::Time deadline;
  bool replace = false;          // A write may replace a block that exists.
  uint64_t keep_free_bytes = 0;  // A write is refused if it would leave less space than this.
  absl::Time window_opens = absl::InfinitePast();  // See DiskRequest::window_opens.
};

class DiskAgent {
 public:
  // Called exactly once with a request's result, possibly before the method returns.
  using Done = std::function<void(absl::Status)>;

  // `store` must be mounted on `device`. `device`, `clock` and `metrics` must outlive the agent.
  // Unless `bus_share` is zero, the scheduler assumes that the disk transfers no faster than that.
  DiskAgent(Device& device, const Clock& clock, const Superblock& superblock, BlockStore store,
            Policy policy, std::shared_ptr<BufferPool> pool, Metrics& metrics,
            ByteRate bus_share = {});

  // Reads `length` bytes from `offset` in a block. Fails with DATA_LOSS if the block is missing or
  // does not match its checksums, and with OUT_OF_RANGE if the bytes are not all inside it.
  void Read(BlockKey key, uint64_t offset, uint64_t length, const StrandTerms& terms,
            std::function<void(absl::StatusOr<absl::Cord>)> done);

  // Writes a whole block of 1 to kBlockBytes bytes, which is not durable until Sync. Fails with
  // ALREADY_EXISTS if the block exists and `terms.replace` is false, and with RESOURCE_EXHAUSTED if
  // the disk is full.
  void Write(BlockKey key, absl::Cord data, const StrandTerms& terms, Done done);

  // Adds `data` to a block that is now `offset` bytes long, or starts the block if `offset` is
  // zero. The new length must end on a sector (see SectorFloor). Calls `done` once the data is
  // durable.
  void Append(BlockKey key, uint64_t offset, const absl::Cord& data, const StrandTerms& terms,
              Done done);

  // Frees the space kept for appends to `object`. Lists its blocks once they are durable.
  void EndAppends(ObjectId object, std::function<void(absl::StatusOr<wire::BlockList>)> done);

  // Makes `object` durable. Fails with ABORTED if the disk has fewer than `blocks` undamaged blocks
  // of it, as when a restart has lost some.
  void Sync(ObjectId object, uint64_t blocks, Done done);

  // Returns whether the disk holds the blocks of `object` in trains.
  bool IsInTrains(ObjectId object) const { return store_.IsInTrains(object); }

  // Deletes `object`, changing only metadata, and refuses later writes to it. Report lists the
  // object once the deletion is durable.
  void Delete(ObjectId object);

  // Cancels the job's strands in [from_sequence, before_sequence) that the disk has not begun.
  void Withdraw(JobId job, uint64_t from_sequence, uint64_t before_sequence);

  // Prepares for a repair of `object`: accepts writes to it again if it was deleted here, and
  // returns its undamaged blocks. Fails while its deletion has yet to be reported.
  absl::StatusOr<wire::BlockList> BeginMending(ObjectId object);

  // Stores the request's labels and catalog mark, and calls `done` once they are durable. Fails
  // with ABORTED unless the disk's revision lies between the request's `after_revision` and its
  // mark.
  void WriteLabels(const wire::WriteLabelsRequest& request, Done done);

  // Returns the disk's blocks and labels, including those that are not yet durable.
  const DiskContents& contents() const { return store_.contents(); }
  Scrubber& scrubber() { return scrubber_; }

  // Starts the work that is due, waits for the device at most until `until`, and runs the callbacks
  // of what has finished.
  void Step(absl::Time until);

  // Cancels the queued strands, then blocks until the disk has finished what it began and the
  // journal is written.
  void Drain();

  // Fills in the disk's state, and the events since the last call, for a heartbeat.
  void Report(wire::DiskReport& report);

 private:
  absl::Status CheckQueueNotFull() const;
  absl::Status CheckWritable(ObjectId object) const;

  // Returns the result of a write that began under mount id `mount`, and that the device ended with
  // `status`. A device error takes the disk out of service.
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
  // Objects of which a missing block was asked for since the last Report.
  std::set<ObjectId> missed_objects_;

  std::vector<std::pair<JobId, uint64_t>> finished_strands_;
  // Recently deleted objects. Writes to them are refused, so that a dying client's last write does
  // not leave a block behind.
  absl::flat_hash_set<ObjectId> tombstones_;
  std::deque<ObjectId> tombstones_by_age_;
  absl::flat_hash_set<ObjectId> being_deleted_;  // Deleted, but not yet reported as durably so.
};

}  // namespace ropewalk
