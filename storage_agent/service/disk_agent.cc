#include "storage_agent/service/disk_agent.h"

#include <utility>

#include "absl/strings/str_format.h"
#include "storage_agent/store/pieces.h"

namespace ropewalk {
namespace {

constexpr size_t kMostQueued = 1 << 16;
constexpr size_t kMostTombstones = 1 << 16;
constexpr absl::Duration kDeletionPatience = absl::Milliseconds(200);

absl::Status ObjectWasDeleted() {
  return absl::AbortedError("the object was deleted while it was being written");
}

}  // namespace

DiskAgent::DiskAgent(Device& device, const Clock& clock, const Superblock& superblock,
                     BlockStore store, Policy policy, std::shared_ptr<BufferPool> pool,
                     Metrics& metrics)
    : clock_(clock),
      pool_(std::move(pool)),
      meters_(metrics, superblock.disk),
      store_(std::move(store)),
      queue_(policy, DiskCost(*superblock.profile)),
      dispatcher_(device, clock, queue_, *pool_, meters_),
      committer_(store_, dispatcher_) {
  meters_.checksum_errors.Increment(store_.mended_records());
}

void DiskAgent::Read(BlockKey key, uint64_t offset, uint64_t length, const StrandTerms& terms,
                     std::function<void(absl::StatusOr<absl::Cord>)> done) {
  if (const absl::Status room = CheckRoom(); !room.ok()) return done(room);
  const std::optional<BlockPlace> place = store_.Find(key);
  if (!place) {
    return done(absl::DataLossError(absl::StrFormat("it does not hold block %d of object %s",
                                                    key.index, HexId(Raw(key.object)))));
  }
  if (length == 0 || offset > place->length || length > place->length - offset) {
    return done(absl::OutOfRangeError(absl::StrFormat(
        "%d bytes from %d are not inside a block of %d", length, offset, place->length)));
  }
  const PieceRange range(key, *place, offset, length);
  Transfer transfer{{.offset = range.disk_offset(), .length = range.stored_bytes()}};
  transfer.done = [this, range, done = std::move(done)](const absl::Status& status,
                                                        std::vector<Buffer> pieces) {
    if (!status.ok()) return done(status);
    absl::StatusOr<absl::Cord> data = range.Unpack(std::move(pieces));
    if (!data.ok()) meters_.checksum_errors.Increment();
    done(std::move(data));
  };
  Enqueue(std::move(transfer), terms);
}

void DiskAgent::Write(BlockKey key, absl::Cord data, const StrandTerms& terms, Done done) {
  if (const absl::Status room = CheckRoom(); !room.ok()) return done(room);
  if (!committer_.health().ok()) return done(committer_.health());
  if (tombstones_.contains(key.object)) return done(ObjectWasDeleted());
  if (data.empty() || data.size() > kBlockBytes) {
    return done(absl::InvalidArgumentError(
        absl::StrFormat("a block has from 1 to %d bytes, not %d", kBlockBytes, data.size())));
  }
  const absl::StatusOr<BlockPlace> reserved = store_.Reserve(data.size());
  if (!reserved.ok()) return done(reserved.status());

  const auto place = std::make_shared<BlockPlace>(*reserved);
  Transfer transfer{{.offset = place->offset, .length = StoredBytes(place->length)}};
  transfer.fill = [key, place, rest = std::move(data)](uint64_t piece, char* stored) mutable {
    place->tail_checksum = PackPiece(key, piece, rest, stored);
  };
  transfer.done = [this, key, place, done = std::move(done)](absl::Status status,
                                                             std::vector<Buffer>) {
    if (status.ok() && tombstones_.contains(key.object)) status = ObjectWasDeleted();
    if (!status.ok()) {
      store_.Abandon(*place);
    } else if (!store_.Add(key, *place)) {
      status = absl::AlreadyExistsError("the block has been written before");
    }
    done(status);
  };
  Enqueue(std::move(transfer), terms);
}

void DiskAgent::Sync(ObjectId object, uint64_t blocks, Done done) {
  const uint64_t held = store_.CountBlocks(object);
  if (held != blocks) {
    return done(absl::AbortedError(absl::StrFormat(
        "it holds %d of the %d blocks written to it; its agent may have restarted", held, blocks)));
  }
  committer_.Sync(std::move(done));
}

void DiskAgent::Delete(ObjectId object) {
  if (!being_deleted_.insert(object).second) return;
  if (tombstones_.insert(object).second) tombstones_by_age_.push_back(object);
  if (tombstones_by_age_.size() > kMostTombstones) {
    tombstones_.erase(tombstones_by_age_.front());
    tombstones_by_age_.pop_front();
  }
  store_.Delete(object);
  committer_.CommitBy(clock_.Now() + kDeletionPatience);
}

void DiskAgent::Withdraw(JobId job, uint64_t before_sequence) {
  dispatcher_.Withdraw([&](const Transfer& transfer) {
    return transfer.job == job && transfer.sequence < before_sequence;
  });
}

void DiskAgent::Step(absl::Time until) {
  dispatcher_.Step(std::min(until, committer_.Tick(clock_.Now())));
}

void DiskAgent::Drain() {
  dispatcher_.Withdraw([](const Transfer& transfer) { return transfer.job != JobId{}; });
  for (committer_.Tick(clock_.Now() + kDeletionPatience); !dispatcher_.idle();) {
    dispatcher_.Step(absl::InfiniteFuture());
    committer_.Tick(clock_.Now() + kDeletionPatience);
  }
}

DiskNews DiskAgent::TakeNews() {
  DiskNews news{store_.space().capacity_bytes(),
                committer_.health().ok() ? store_.space().free_bytes() : 0,
                queue_.Slowdown(clock_.Now()),
                static_cast<uint64_t>(meters_.misses.Value()),
                std::exchange(finished_strands_, {}),
                committer_.TakeDurablyDeleted(),
                queue_.Arrears(clock_.Now())};
  for (const ObjectId object : news.deleted_objects) being_deleted_.erase(object);
  meters_.free.Set(static_cast<double>(news.free_bytes));
  meters_.slowdown.Set(news.slowdown);
  meters_.queued.Set(static_cast<double>(queue_.size()));
  return news;
}

absl::Status DiskAgent::CheckRoom() const {
  if (queue_.size() < kMostQueued) return absl::OkStatus();
  return absl::UnavailableError("its queue is full");
}

void DiskAgent::Enqueue(Transfer transfer, const StrandTerms& terms) {
  transfer.job = terms.job;
  transfer.sequence = terms.sequence;
  transfer.request.request_class = terms.request_class;
  if (HasDeadline(terms.request_class)) {
    transfer.request.deadline = terms.deadline;
    transfer.request.slot_end = std::min(terms.slot_end, terms.deadline);
    transfer.done = [this, terms, done = std::move(transfer.done)](absl::Status status,
                                                                   std::vector<Buffer> pieces) {
      if (finished_strands_.size() < kMostQueued) {
        finished_strands_.emplace_back(terms.job, terms.sequence);
      }
      done(std::move(status), std::move(pieces));
    };
  }
  dispatcher_.Add(std::move(transfer));
}

}  // namespace ropewalk
