#include "storage_agent/service/disk_agent.h"

#include <utility>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "storage_agent/store/pieces.h"

namespace ropewalk {
namespace {

constexpr size_t kMostQueued = 1 << 16;
constexpr size_t kMostTombstones = 1 << 16;
constexpr size_t kMostDamageReported = 1000;
constexpr absl::Duration kLazyCommitDelay = absl::Milliseconds(700);

absl::Status ObjectWasDeleted() {
  return absl::AbortedError("the object was deleted while it was being written");
}

}  // namespace

DiskAgent::DiskAgent(Device& device, const Clock& clock, const Superblock& superblock,
                     BlockStore store, Policy policy, std::shared_ptr<BufferPool> pool,
                     Metrics& metrics, ByteRate bus_share)
    : clock_(clock),
      pool_(std::move(pool)),
      meters_(metrics, superblock.disk),
      store_(std::move(store)),
      queue_(policy, DiskCost(*superblock.profile).LimitedTo(bus_share)),
      dispatcher_(device, clock, queue_, *pool_, meters_),
      committer_(store_, dispatcher_),
      fault_detector_(superblock, dispatcher_, committer_),
      scrubber_(superblock, clock, store_, dispatcher_, committer_, meters_,
                [this](BlockKey key, BlockPlace place, const std::function<void()>& done) {
                  ReadPlace(key, place, {0, place.length}, {},
                            [done](const auto& /*checked*/) { done(); });
                }) {
  meters_.mended_metadata.Increment(store_.mended_records());
  meters_.checksum_errors.Increment(store_.mended_records());
}

void DiskAgent::Read(BlockKey key, uint64_t offset, uint64_t length, const StrandTerms& terms,
                     std::function<void(absl::StatusOr<absl::Cord>)> done) {
  if (const absl::Status room = CheckQueueNotFull(); !room.ok()) return done(room);
  const std::optional<BlockPlace> place = store_.Find(key);
  if (!place) {
    if (missed_objects_.size() < kMostDamageReported) missed_objects_.insert(key.object);
    return done(absl::DataLossError(absl::StrFormat("it does not hold block %d of object %s",
                                                    key.index, HexId(Raw(key.object)))));
  }
  if (length == 0 || offset > place->length || length > place->length - offset) {
    return done(absl::OutOfRangeError(absl::StrFormat(
        "%d bytes from %d are not inside a block of %d", length, offset, place->length)));
  }
  ReadPlace(key, *place, {offset, length}, terms, std::move(done));
}

void DiskAgent::ReadPlace(BlockKey key, BlockPlace place, BlockRange range,
                          const StrandTerms& terms,
                          std::function<void(absl::StatusOr<absl::Cord>)> done) {
  const PieceRange pieces(key, place, range.offset, range.length);
  Transfer transfer{{.offset = pieces.disk_offset(), .length = pieces.stored_bytes()}};
  transfer.done = [=, this, done = std::move(done)](const absl::Status& status,
                                                    std::vector<Buffer> buffers) {
    if (absl::IsCancelled(status)) return done(status);
    if (!status.ok()) {
      fault_detector_.ReadFailed([=, this] { SetDamaged(key, place, true); });
      return done(place.damaged ? absl::DataLossError(status.message()) : status);
    }
    absl::StatusOr<absl::Cord> data = pieces.Unpack(std::move(buffers));
    if (!data.ok()) meters_.checksum_errors.Increment();
    if (!data.ok() || range.length == place.length) SetDamaged(key, place, !data.ok());
    done(std::move(data));
  };
  Enqueue(std::move(transfer), terms);
}

void DiskAgent::SetDamaged(BlockKey key, BlockPlace place, bool damaged) {
  if (store_.SetDamaged(key, place, damaged)) committer_.CommitBy(clock_.Now() + kLazyCommitDelay);
}

void DiskAgent::Write(BlockKey key, absl::Cord data, const StrandTerms& terms, Done done) {
  if (const absl::Status writable = CheckWritable(key.object); !writable.ok())
    return done(writable);
  if (data.empty() || data.size() > kBlockBytes) {
    return done(absl::InvalidArgumentError(
        absl::StrFormat("a block has from 1 to %d bytes, not %d", kBlockBytes, data.size())));
  }
  const absl::StatusOr<BlockPlace> reserved =
      store_.Reserve(data.size(), terms.keep_free_bytes, key.object);
  if (!reserved.ok()) return done(reserved.status());

  const auto place = std::make_shared<BlockPlace>(*reserved);
  Transfer transfer{{.offset = place->offset, .length = StoredBytes(place->length)}};
  transfer.fill = [key, place, rest = std::move(data)](uint64_t piece, char* stored) mutable {
    place->tail_checksum = PackPiece(key, piece, rest, stored);
  };
  transfer.done = [this, key, place, replace = terms.replace, mount = committer_.mount_id(),
                   done = std::move(done)](absl::Status status, std::vector<Buffer>) {
    status = ResultOfWrite(key.object, mount, status);
    if (!status.ok()) {
      store_.Abandon(*place);
    } else if (replace) {
      store_.Replace(key, *place);
      meters_.mended_blocks.Increment();
    } else if (!store_.Add(key, *place)) {
      status = absl::AlreadyExistsError("the block has been written before");
    }
    done(status);
  };
  Enqueue(std::move(transfer), terms);
}

void DiskAgent::Append(BlockKey key, uint64_t offset, const absl::Cord& data,
                       const StrandTerms& terms, Done done) {
  if (const absl::Status writable = CheckWritable(key.object); !writable.ok())
    return done(writable);
  const uint64_t end = offset + data.size();
  if (data.empty() || offset > kBlockBytes || end > kBlockBytes || SectorFloor(end) != end) {
    return done(absl::InvalidArgumentError("an append must end with a sector of its block"));
  }
  absl::StatusOr<BlockPlace> place = store_.BeginAppend(key, offset, terms.keep_free_bytes);
  if (!place.ok()) return done(place.status());
  std::string stored = PackAppend(key, *place, data);
  Transfer transfer{{.offset = place->offset + StoredBytes(offset), .length = stored.size()}};
  transfer.fill = [stored = std::move(stored)](uint64_t piece, char* out) {
    stored.copy(out, kStoredPieceBytes, piece * kStoredPieceBytes);
  };
  transfer.done = [this, key, grown = *place, terms, mount = committer_.mount_id(),
                   done = std::move(done)](const absl::Status& outcome, std::vector<Buffer>) {
    const absl::Status status = ResultOfWrite(key.object, mount, outcome);
    if (!store_.FinishAppend(key, status.ok() ? std::optional(grown) : std::nullopt))
      return done(status.ok() ? absl::AbortedError("the recording has been ended") : status);
    HasDeadline(terms.request_class) ? committer_.SyncRecording(terms.deadline, done)
                                     : committer_.Sync(done);
  };
  Enqueue(std::move(transfer), terms);
}

void DiskAgent::EndAppends(ObjectId object,
                           std::function<void(absl::StatusOr<wire::BlockList>)> done) {
  store_.EndAppends(object);
  committer_.Sync([this, object, done = std::move(done)](const absl::Status& synced) {
    synced.ok() ? done(ListBlocks(object, /*with_damaged=*/true)) : done(synced);
  });
}

absl::Status DiskAgent::CheckWritable(ObjectId object) const {
  RETURN_IF_ERROR(CheckQueueNotFull());
  RETURN_IF_ERROR(committer_.health());
  return tombstones_.contains(object) ? ObjectWasDeleted() : absl::OkStatus();
}

absl::Status DiskAgent::ResultOfWrite(ObjectId object, uint64_t mount, const absl::Status& status) {
  // A sparse file whose file system is full has lost nothing else, so it stays in service.
  if (!status.ok() && !absl::IsCancelled(status) && !absl::IsResourceExhausted(status))
    committer_.Fail(status);
  RETURN_IF_ERROR(status);
  if (mount != committer_.mount_id())
    return absl::AbortedError("it failed while the block was being written");
  return tombstones_.contains(object) ? ObjectWasDeleted() : absl::OkStatus();
}

wire::BlockList DiskAgent::ListBlocks(ObjectId object, bool with_damaged) const {
  wire::BlockList list;
  for (auto [block, last] = BlocksOf(contents().blocks, object); block != last; ++block) {
    if (block->second.damaged && !with_damaged) continue;
    list.add_blocks(block->first.index);
    list.add_lengths(block->second.length);
  }
  return list;
}

void DiskAgent::Sync(ObjectId object, uint64_t blocks, Done done) {
  store_.EndTrain(object);
  const uint64_t held = store_.CountSoundBlocks(object);
  if (held < blocks) {
    return done(absl::AbortedError(absl::StrFormat(
        "it holds %d of the %d blocks written to it; it may have failed, or its agent restarted",
        held, blocks)));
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
  committer_.CommitBy(clock_.Now() + kLazyCommitDelay);
}

void DiskAgent::Withdraw(JobId job, uint64_t from_sequence, uint64_t before_sequence) {
  dispatcher_.Withdraw([&](const Transfer& transfer) {
    return transfer.job == job && transfer.sequence >= from_sequence &&
           transfer.sequence < before_sequence;
  });
}

absl::StatusOr<wire::BlockList> DiskAgent::BeginMending(ObjectId object) {
  RETURN_IF_ERROR(committer_.health());
  if (being_deleted_.contains(object)) return ObjectWasDeleted();
  tombstones_.erase(object);
  return ListBlocks(object, /*with_damaged=*/false);
}

void DiskAgent::WriteLabels(const wire::WriteLabelsRequest& request, Done done) {
  if (!committer_.health().ok()) return done(committer_.health());
  const uint64_t revision = contents().catalog.revision;
  if (revision < request.after_revision() || revision > request.mark().revision()) {
    return done(absl::AbortedError("its labels are not where the mediator thinks they are"));
  }
  LabelMap labels;
  for (const auto& entry : request.entries()) {
    const ObjectId object{entry.label().object_id()};
    if (tombstones_.contains(object) || (entry.loose() && !contents().labels.contains(object)))
      continue;
    labels[object] = entry.label().label();
  }
  const absl::Status set =
      store_.SetLabels(std::move(labels), {request.mark().epoch(), request.mark().revision()});
  set.ok() ? committer_.Sync(std::move(done)) : done(set);
}

void DiskAgent::Step(absl::Time until) {
  const absl::Time now = clock_.Now();
  scrubber_.Tick();
  dispatcher_.Step(std::min({until, fault_detector_.Tick(now), committer_.Tick(now)}));
}

void DiskAgent::Drain() {
  dispatcher_.Withdraw([](const Transfer& transfer) { return transfer.job != JobId{}; });
  const absl::Time horizon = clock_.Now() + absl::Hours(1);  // Makes any pending commit due.
  for (committer_.Tick(horizon); !dispatcher_.idle(); committer_.Tick(horizon)) {
    dispatcher_.Step(absl::InfiniteFuture());
  }
}

void DiskAgent::Report(wire::DiskReport& report) {
  const absl::Time now = clock_.Now();
  const absl::Status& health = committer_.health();
  report.set_state(v1::DiskStatus::ONLINE);
  if (dispatcher_.IsHung()) {
    report.set_state(v1::DiskStatus::HUNG);
    report.set_fault("it does not answer");
  } else if (!health.ok() && !absl::IsResourceExhausted(health)) {
    report.set_state(v1::DiskStatus::FAILED);
    report.set_fault(std::string(health.message()));
  }
  report.set_mount_id(committer_.mount_id());
  report.mutable_catalog()->set_epoch(contents().catalog.epoch);
  report.mutable_catalog()->set_revision(contents().catalog.revision);
  report.set_capacity_bytes(store_.space().capacity_bytes());
  report.set_free_bytes(health.ok() && !store_.journal_is_full() ? store_.space().free_bytes() : 0);
  report.set_slowdown(queue_.Slowdown(now));
  report.set_arrears_seconds(absl::ToDoubleSeconds(queue_.Arrears(now)));
  report.set_deadline_misses(static_cast<uint64_t>(meters_.misses.Value()));
  report.set_errors(
      static_cast<uint64_t>(meters_.io_errors.Value() + meters_.checksum_errors.Value()));
  if (const std::optional<double> progress = scrubber_.Progress())
    report.set_scrub_progress(*progress);
  for (const auto& [job, sequence] : std::exchange(finished_strands_, {})) {
    auto* finished = report.add_finished();
    finished->set_job_id(Raw(job));
    finished->set_sequence(sequence);
  }
  for (const ObjectId object : committer_.TakeDurablyDeleted()) {
    report.add_deleted_objects(Raw(object));
    being_deleted_.erase(object);
  }
  ReportDamage(report);
  report.set_busy_seconds(meters_.busy.Value());
  for (uint64_t below = 0; const auto& bucket : meters_.margin.Collect().histogram.bucket) {
    v1::MarginBucket& margin = *report.add_margins();
    if (std::isfinite(bucket.upper_bound)) margin.set_up_to_seconds(bucket.upper_bound);
    margin.set_strands(bucket.cumulative_count - below);
    below = bucket.cumulative_count;
  }
  meters_.capacity.Set(static_cast<double>(report.capacity_bytes()));
  meters_.free.Set(static_cast<double>(report.free_bytes()));
  meters_.slowdown.Set(report.slowdown());
  meters_.queued.Set(static_cast<double>(queue_.size()));
}

void DiskAgent::ReportDamage(wire::DiskReport& report) {
  std::set<ObjectId> objects = std::exchange(missed_objects_, {});
  for (size_t reported = 0; const BlockKey& key : store_.damaged()) {
    if (++reported > kMostDamageReported) break;
    objects.insert(key.object);
  }
  for (const ObjectId object : objects) report.add_damaged_objects(Raw(object));
}

absl::Status DiskAgent::CheckQueueNotFull() const {
  if (queue_.size() < kMostQueued) return absl::OkStatus();
  return absl::UnavailableError("its queue is full");
}

void DiskAgent::Enqueue(Transfer transfer, const StrandTerms& terms) {
  transfer.job = terms.job;
  transfer.sequence = terms.sequence;
  transfer.request.request_class = terms.request_class;
  if (HasDeadline(terms.request_class)) {
    transfer.request.deadline = terms.deadline;
    transfer.request.window_opens = std::min({terms.window_opens, terms.slot_end, terms.deadline});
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
