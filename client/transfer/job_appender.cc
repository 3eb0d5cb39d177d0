#include "client/transfer/job_appender.h"

#include <algorithm>
#include <string>
#include <utility>

#include "client/policy/write_schedule.h"
#include "client/transfer/parity.h"
#include "common/cords.h"
#include "common/recording_pace.h"

namespace ropewalk {
namespace {

// An append in spare time gets at least this long before it is withdrawn.
constexpr absl::Duration kSpareTimeChance = absl::Milliseconds(250);
// A lagging column has this long to catch up. Giving it up costs the rest of the recording one
// column of parity.
constexpr absl::Duration kLongestLag = absl::Seconds(10);
constexpr absl::Duration kAppendTimeout = absl::Minutes(1);

wire::ClientJob JobOfRecording(const v1::RecordingTerms& terms) {
  wire::ClientJob job;
  job.set_title(terms.name());
  job.set_bytes_per_second(terms.bits_per_second() / 8);
  return job;
}

}  // namespace

Task<absl::StatusOr<std::shared_ptr<JobAppender>>> JobAppender::Open(
    DistributionAgent& agent, wire::OpenRecordingRequest request,
    std::shared_ptr<Signal> wake_owner) {
  ASSIGN_OR_CO_RETURN(const wire::OpenedJob opened, co_await agent.Open(request));
  ASSIGN_OR_CO_RETURN(JobColumns columns, JobColumns::Create(opened, agent.set_aside()));
  std::shared_ptr<JobAppender> appender(
      new JobAppender(agent, opened, std::move(columns), std::move(wake_owner)));
  Spawn(agent.loop(), Pump(appender));
  co_return EndWhenDropped(std::move(appender));
}

JobAppender::JobAppender(DistributionAgent& agent, const wire::OpenedJob& opened,
                         JobColumns columns, std::shared_ptr<Signal> wake_owner)
    : agent_(agent),
      booking_(opened.booking()),
      booked_start_(agent.loop().Now() + absl::Seconds(opened.booking_wait_seconds())),
      seat_(std::make_shared<JobSeat>(
          agent, opened, booking_.terms().lossy() ? RequestClass::kWdl : RequestClass::kWdn,
          JobOfRecording(booking_.terms()), std::move(wake_owner), static_cast<Listener*>(this))),
      columns_(std::move(columns)),
      sender_(agent, *seat_, columns_),
      column_rate_(booking_.terms().bits_per_second() / 8 / layout().redundancy.data),
      progress_(layout().disks.size()) {}

void JobAppender::Append(absl::Cord bytes) {
  appended_ += bytes.size();
  unencoded_.Append(std::move(bytes));
  wake_pump_.Notify();
}

uint64_t JobAppender::ShortOfRow() const {
  const uint64_t data = layout().redundancy.data;
  return SectorCeiling(DivideRoundingUp(appended_, data)) * data - appended_;
}

Task<> JobAppender::Finish() {
  stage_ = Stage::kFinishing;
  Append(absl::Cord(std::string(ShortOfRow(), '\0')));
  while (CanWrite() && !ColumnsShortOf(appended_).empty()) co_await seat_->wake_owner().Wait();
  columns_.first_part().lacking.merge(ColumnsShortOf(durable_bytes()));
}

std::set<size_t> JobAppender::ColumnsShortOf(uint64_t bytes) const {
  std::set<size_t> short_columns;
  for (size_t index = 0; index < progress_.size(); ++index) {
    if (!layout().lacking.contains(index) && progress_[index].durable < RowFloor(bytes))
      short_columns.insert(index);
  }
  return short_columns;
}

Task<> JobAppender::Pump(std::shared_ptr<JobAppender> self) {
  while (self->CanWrite()) {
    absl::Time next = absl::InfiniteFuture();
    for (size_t index = 0; index < self->progress_.size(); ++index) {
      next = std::min(next, self->GiveUpIfLaggingTooLong(index));
      if (self->layout().lacking.contains(index)) continue;
      next = std::min(next, self->progress_[index].open_requests > 0 ? self->WatchOpenAppend(index)
                                                                     : self->SendIfDue(index));
    }
    co_await self->wake_pump_.Wait(next);
  }
}

void JobAppender::EncodeWholeRows() {
  const Redundancy redundancy = layout().redundancy;
  const uint64_t end = RowFloor(appended_);
  for (uint64_t at = RowFloor(appended_ - unencoded_.size()); at < end;) {
    const uint64_t length = std::min(end - at, kBlockBytes - at % kBlockBytes);
    std::vector<absl::Cord> members =
        EncodeRows(redundancy, at, TakeFront(unencoded_, length * redundancy.data));
    for (uint32_t member = 0; member < members.size(); ++member) {
      const size_t index = layout().DiskIndexOf(layout().BlockOf(at / kBlockBytes, member));
      if (!layout().lacking.contains(index))
        progress_[index].unwritten.Append(std::move(members[member]));
    }
    at += length;
  }
}

absl::Time JobAppender::SendIfDue(size_t index) {
  ColumnProgress& column = progress_[index];
  const absl::Time now = agent_.loop().Now();
  const uint64_t waiting = RowFloor(appended_) - column.durable;
  if (waiting == 0) return absl::InfiniteFuture();
  const double most_credit = column_rate_ * kMostCreditSeconds + kSectorBytes;
  column.credit = std::min(
      most_credit, column.credit + column_rate_ * absl::ToDoubleSeconds(now - column.credited_at));
  column.credited_at = now;

  const bool due = now >= column.next_at;
  const bool over_rate =
      static_cast<double>(waiting) > (due ? column.credit + kSectorBytes : most_credit);
  const bool spare_time_failed = column.kind == AppendKind::kWithdrawn && due;
  const bool spare = (over_rate || (stage_ == Stage::kFinishing && !due)) && !spare_time_failed;
  if (!spare && !due) return column.next_at;
  EncodeWholeRows();
  const uint64_t rest_of_block = kBlockBytes - column.durable % kBlockBytes;
  uint64_t length = std::min(waiting, rest_of_block);
  if (!spare) {
    const auto earned = static_cast<uint64_t>(std::max(column.credit, 1.0));
    length = std::min(waiting, SectorCeiling(column.durable + earned) - column.durable);
    column.credit -= static_cast<double>(length);
    column.next_at = now + kAppendPeriod;
  }
  column.sequence = next_sequence_++;
  column.sent_at = now;
  column.kind = spare ? AppendKind::kSpareTime : AppendKind::kReserved;
  while (column.open_bytes < length)
    SendRequest(index, std::min(length - column.open_bytes,
                                kBlockBytes - (column.durable + column.open_bytes) % kBlockBytes));
  return WatchOpenAppend(index);
}

void JobAppender::SendRequest(size_t index, uint64_t length) {
  ColumnProgress& column = progress_[index];
  const uint64_t at = column.durable + column.open_bytes;
  // Space is held for a recording's booked length, and no more.
  const bool is_booked =
      static_cast<double>(at) < column_rate_ * booking_.terms().duration_seconds();
  wire::StrandRequest request = sender_.NewRequest(
      index, column.sequence,
      is_booked ? StrandSender::HeldSpace::kMayUse : StrandSender::HeldSpace::kLeaveFree);
  request.set_object_id(Raw(layout().id));
  request.set_block(layout().BlockInColumn(index, at / kBlockBytes));
  request.set_offset(at % kBlockBytes);
  if (column.kind == AppendKind::kSpareTime) request.set_request_class(v1::W_NN);
  request.set_slot_end_seconds(absl::ToDoubleSeconds(kAppendSlotEnd));
  request.set_deadline_seconds(absl::ToDoubleSeconds(kAppendWindow));
  sender_.CallAgent(index, rpc::agent::kAppend.path,
                    rpc::Encode(request, column.unwritten.Subcord(column.open_bytes, length)),
                    kAppendTimeout, [this, index](const absl::StatusOr<absl::Cord>& reply) {
                      OnAppendAnswered(index, reply.status());
                    });
  ++column.open_requests;
  column.open_bytes += length;
}

absl::Time JobAppender::WatchOpenAppend(size_t index) {
  ColumnProgress& column = progress_[index];
  const absl::Time now = agent_.loop().Now();
  if (column.kind == AppendKind::kSpareTime) {
    const absl::Time give_up_at = std::max(column.sent_at + kSpareTimeChance, column.next_at);
    if (now < give_up_at) return give_up_at;
    column.kind = AppendKind::kWithdrawn;
    sender_.CancelAtDisk(index, column.sequence, column.sequence + 1);
  }
  // Spare time promises nothing, and if all the columns are late, none of them is to blame.
  const bool others_are_ahead = std::ranges::count_if(progress_, [&](const ColumnProgress& other) {
                                  return other.durable > column.durable;
                                }) >= layout().redundancy.data;
  if (column.kind != AppendKind::kReserved || column.lags_since || !CanDoWithout(layout(), index) ||
      !others_are_ahead)
    return absl::InfiniteFuture();
  if (now < column.sent_at + kLongestAppend) return column.sent_at + kLongestAppend;
  MarkLagging(index);
  return now + kLongestLag;
}

void JobAppender::MarkLagging(size_t index) {
  if (!progress_[index].lags_since) progress_[index].lags_since = agent_.loop().Now();
  UpdateDurableBytes();
  wake_pump_.Notify();
}

absl::Time JobAppender::GiveUpIfLaggingTooLong(size_t index) {
  const std::optional<absl::Time> since = progress_[index].lags_since;
  if (!since || layout().lacking.contains(index) || !CanDoWithout(layout(), index))
    return absl::InfiniteFuture();
  if (agent_.loop().Now() < *since + kLongestLag) return *since + kLongestLag;
  GiveUpColumn(index, absl::OkStatus());
  return absl::InfiniteFuture();
}

void JobAppender::OnAppendAnswered(size_t index, const absl::Status& status) {
  if (!CanWrite() || layout().lacking.contains(index)) return;
  ColumnProgress& column = progress_[index];
  const bool was_withdrawn = column.kind == AppendKind::kWithdrawn && absl::IsCancelled(status);
  if (!status.ok() && !was_withdrawn) return GiveUpColumn(index, status);
  if (--column.open_requests > 0) return;
  const uint64_t written = std::exchange(column.open_bytes, 0);
  wake_pump_.Notify();
  if (!status.ok()) return;
  if (column.kind == AppendKind::kReserved && agent_.loop().Now() > column.sent_at + kDurableWindow)
    agent_.events().missed();
  // An append that was written before it could be withdrawn has had its spare time after all.
  if (column.kind == AppendKind::kWithdrawn) column.kind = AppendKind::kSpareTime;
  column.unwritten.RemovePrefix(written);
  column.durable += written;
  if (column.durable >= RowFloor(durable_bytes())) column.lags_since.reset();
  UpdateDurableBytes();
}

void JobAppender::GiveUpColumn(size_t index, const absl::Status& why) {
  // A disk that is full would have no room for the repair either.
  if (!CanDoWithout(layout(), index) || absl::IsResourceExhausted(why)) {
    fault_ = why;
  } else {
    columns_.first_part().lacking.insert(index);
    progress_[index].unwritten.Clear();
  }
  UpdateDurableBytes();
}

void JobAppender::UpdateDurableBytes() {
  const auto is_absent = [&](size_t index) {
    return layout().lacking.contains(index) || progress_[index].lags_since.has_value();
  };
  uint64_t least = UINT64_MAX;
  for (size_t index = 0; index < progress_.size(); ++index) {
    const bool is_excused =
        layout().lacking.contains(index) ||
        (is_absent(index) && layout().CountInGroup(index, is_absent) <= layout().redundancy.parity);
    if (!is_excused) least = std::min(least, progress_[index].durable);
  }
  const uint64_t durable = least * layout().redundancy.data;
  if (durable > durable_bytes()) seat_->AddBytesDone(durable - durable_bytes());
  seat_->wake_owner().Notify();
}

void JobAppender::OnDisksSetAside() {
  for (size_t index = 0; index < progress_.size() && fault_.ok(); ++index) {
    if (layout().lacking.contains(index)) continue;
    const absl::Status disk = columns_.CheckNotDownTooLong(index, agent_.loop().Now());
    if (!disk.ok()) {
      GiveUpColumn(index, disk);
    } else if ((columns_.IsDown(index) || columns_.IsSlow(index)) &&
               CanDoWithout(layout(), index)) {
      MarkLagging(index);
    }
  }
}

void JobAppender::OnEnded() {
  unencoded_.Clear();
  for (ColumnProgress& column : progress_) column.unwritten.Clear();
  wake_pump_.Notify();
}

}  // namespace ropewalk
