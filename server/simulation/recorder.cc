#include "server/simulation/recorder.h"

#include <algorithm>
#include <utility>

#include "client/policy/write_schedule.h"
#include "common/recording_pace.h"

namespace ropewalk::sim {

std::shared_ptr<Recorder> Recorder::Start(Cluster& cluster, ByteRate rate, absl::Duration length,
                                          Stream::OnEnd on_end) {
  const ClientJob job{cluster.PlaceRecording(), RequestClass::kWdn, rate};
  const auto [id, verdict] = cluster.Admit(job);
  if (verdict.refusal) return nullptr;
  std::shared_ptr<Recorder> recorder(
      new Recorder(cluster, length, id, job, verdict.plan, std::move(on_end)));
  for (size_t index = 0; index < job.layout.disks.size(); ++index) {
    recorder->stream_.At(cluster.events().now() + kAppendPeriod,
                         [recorder, index] { recorder->Append(index); });
  }
  return recorder;
}

Recorder::Recorder(Cluster& cluster, absl::Duration length, JobId id, const ClientJob& job,
                   const Plan& plan, Stream::OnEnd on_end)
    : cluster_(cluster),
      stream_(cluster, id, job, plan, std::move(on_end)),
      began_(cluster.events().now()),
      column_rate_(
          ByteRate::BytesPerSecond(job.rate.bytes_per_second() / job.layout.redundancy.data)),
      column_bytes_(column_rate_.BytesIn(length)),
      columns_(job.layout.disks.size()),
      unfinished_columns_(columns_.size()) {}

void Recorder::Append(size_t index) {
  Column& column = columns_[index];
  const absl::Time now = cluster_.events().now();
  const uint64_t made = std::min(column_rate_.BytesIn(now - began_), column_bytes_);
  uint64_t length =
      std::min(made - column.sent_bytes, column_rate_.BytesIn(absl::Seconds(kMostCreditSeconds)));
  column.sent_at = now;
  do {
    const uint64_t part = std::min(length, kBlockBytes - column.sent_bytes % kBlockBytes);
    SendRequest(index, part);
    length -= part;
  } while (length > 0);
  if (stream_.layout().redundancy.parity == 0) return;
  stream_.At(now + kLongestAppend,
             [self = shared_from_this(), index, now] { self->GiveUpIfOpen(index, now); });
}

void Recorder::SendRequest(size_t index, uint64_t length) {
  Column& column = columns_[index];
  const DiskId disk = stream_.layout().disks[index];
  const uint64_t within = column.sent_bytes % kBlockBytes;
  if (within == 0) {
    // The place is not kept, so that a long run never fills the disk.
    const uint64_t slots = cluster_.allocator(disk).capacity_bytes() / kStoredBlockBytes;
    column.block_offset = cluster_.chance().Below(slots) * kStoredBlockBytes;
  }
  const absl::Time deadline = *column.sent_at + kAppendWindow;
  const uint64_t from = StoredBytes(SectorFloor(within));
  const DiskRequest request{.request_class = RequestClass::kWdn,
                            .offset = column.block_offset + from,
                            .length = std::max(StoredBytes(within + length) - from, kSectorBytes),
                            .deadline = deadline,
                            .slot_end = *column.sent_at + kAppendSlotEnd};
  column.sent_bytes += length;
  ++column.open_requests;
  cluster_.disk(disk).Add(request, [self = shared_from_this(), index, disk, deadline] {
    ++self->cluster_.tally().strands;
    self->stream_.TallyCompletion(deadline);
    self->cluster_.journal(disk).Sync(deadline, [self, index] { self->FinishRequest(index); });
  });
}

void Recorder::FinishRequest(size_t index) {
  Column& column = columns_[index];
  if (--column.open_requests > 0 || stream_.layout().lacking.contains(index)) return;
  const absl::Time sent_at = *column.sent_at;
  column.sent_at.reset();
  stream_.TallyCompletion(sent_at + kDurableWindow);
  if (column.sent_bytes == column_bytes_) return FinishColumn();
  const absl::Time answered = cluster_.events().now() + cluster_.NetworkDelay();
  stream_.At(std::max(answered, sent_at + kAppendPeriod),
             [self = shared_from_this(), index] { self->Append(index); });
}

void Recorder::GiveUpIfOpen(size_t index, absl::Time sent_at) {
  if (columns_[index].sent_at != sent_at || !CanDoWithout(stream_.layout(), index)) return;
  stream_.layout().lacking.insert(index);
  FinishColumn();
}

void Recorder::FinishColumn() {
  if (--unfinished_columns_ == 0) stream_.End();
}

}  // namespace ropewalk::sim
