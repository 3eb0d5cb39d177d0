#include "client/transfer/job_appender.h"

#include "client/transfer/parity.h"
#include "common/cords.h"
#include "common/recording_pace.h"

namespace ropewalk {
namespace {

// A column may save up this much of its rate for a burst, such as a key frame.
constexpr double kMostCreditSeconds = 1.5;
// Behind a slot, as admission leaves it: for a block that cannot be interrupted.
constexpr absl::Duration kAppendGuard = absl::Milliseconds(200);
constexpr absl::Duration kSpareTimeChance = absl::Milliseconds(250);
// After this, the recording does not wait for a column that parity can stand in for.
constexpr absl::Duration kLongestAppend = absl::Milliseconds(1500);
// It may catch up for this long. To give it up costs the rest of the recording that much parity.
constexpr absl::Duration kLongestLag = absl::Seconds(10);
constexpr absl::Duration kAppendTimeout = absl::Minutes(1);

}  // namespace

Task<absl::StatusOr<std::shared_ptr<JobAppender>>> JobAppender::Open(
    DistributionAgent& agent, wire::OpenRecordingRequest request,
    std::shared_ptr<Signal> wake_owner) {
  ASSIGN_OR_CO_RETURN(const wire::OpenedJob opened, co_await agent.Open(request));
  ASSIGN_OR_CO_RETURN(auto parts, PartsOf(opened));
  const v1::RecordingTerms& terms = opened.booking().terms();
  std::shared_ptr<JobAppender> appender(
      new JobAppender(agent, terms.lossy() ? RequestClass::kWdl : RequestClass::kWdn,
                      std::move(parts), opened, terms.name(), std::move(wake_owner)));
  appender->booking_ = opened.booking();
  appender->booked_start_ = SteadyClock().Now() + absl::Seconds(opened.booking_wait_seconds());
  appender->column_rate_ = terms.bits_per_second() / 8 / appender->layout().redundancy.data;
  appender->columns_.resize(appender->layout().disks.size());
  Spawn(agent.loop(), Pump(appender));
  co_return Own(std::move(appender));
}

void JobAppender::Append(absl::Cord bytes) {
  appended_ += bytes.size();
  undealt_.Append(std::move(bytes));
  pump_.Notify();
}

uint64_t JobAppender::ShortOfRow() const {
  const uint64_t data = layout().redundancy.data;
  return SectorCeiling(DivideRoundingUp(appended_, data)) * data - appended_;
}

Task<> JobAppender::Finish() {
  finishing_ = true;
  Append(absl::Cord(std::string(ShortOfRow(), '\0')));
  while (status().ok() && fault_.ok() && IsAnyShortOf(appended_)) co_await changed().Wait();
  for (size_t index = 0; index < columns_.size(); ++index) {
    if (columns_[index].durable < RowFloor(bytes_done_)) parts_.front().lacking.insert(index);
  }
}

bool JobAppender::IsAnyShortOf(uint64_t bytes) const {
  for (size_t index = 0; index < columns_.size(); ++index) {
    if (!layout().lacking.contains(index) && columns_[index].durable < RowFloor(bytes)) return true;
  }
  return false;
}

Task<> JobAppender::Pump(std::shared_ptr<JobAppender> self) {
  while (self->status().ok() && self->fault_.ok()) {
    absl::Time next = absl::InfiniteFuture();
    for (size_t index = 0; index < self->columns_.size(); ++index) {
      next = std::min(next, self->BearWithLag(index));
      if (self->layout().lacking.contains(index)) continue;
      next = std::min(
          next, self->columns_[index].open > 0 ? self->WatchOver(index) : self->SendIfDue(index));
    }
    co_await self->pump_.Wait(next);
  }
}

void JobAppender::DealRows() {
  const Redundancy redundancy = layout().redundancy;
  const uint64_t end = RowFloor(appended_);
  for (uint64_t at = RowFloor(appended_ - undealt_.size()); at < end;) {
    const uint64_t length = std::min(end - at, kBlockBytes - at % kBlockBytes);
    std::vector<absl::Cord> members =
        EncodeRows(redundancy, at, TakeFront(undealt_, length * redundancy.data));
    for (uint32_t member = 0; member < members.size(); ++member) {
      const size_t index = layout().DiskIndexOf(layout().BlockOf(at / kBlockBytes, member));
      if (!layout().lacking.contains(index))
        columns_[index].unwritten.Append(std::move(members[member]));
    }
    at += length;
  }
}

absl::Time JobAppender::SendIfDue(size_t index) {
  Column& column = columns_[index];
  const absl::Time now = SteadyClock().Now();
  const uint64_t waiting = RowFloor(appended_) - column.durable;
  if (waiting == 0) return absl::InfiniteFuture();
  const double most_credit = column_rate_ * kMostCreditSeconds + kSectorBytes;
  column.credit = std::min(
      most_credit, column.credit + column_rate_ * absl::ToDoubleSeconds(now - column.credited_at));
  column.credited_at = now;

  const bool due = now >= column.next_at;
  const bool over_rate =
      static_cast<double>(waiting) > (due ? column.credit + kSectorBytes : most_credit);
  column.spare = (over_rate || (finishing_ && !due)) && !(column.withdrawn && due);
  if (!column.spare && !due) return column.next_at;
  DealRows();
  const uint64_t rest_of_block = kBlockBytes - column.durable % kBlockBytes;
  uint64_t length = std::min(waiting, rest_of_block);
  if (!column.spare) {
    const auto earned = static_cast<uint64_t>(std::max(column.credit, 1.0));
    length = std::min(waiting, SectorCeiling(column.durable + earned) - column.durable);
    column.credit -= static_cast<double>(length);
    column.next_at = now + kAppendPeriod;
  }
  column.sequence = sequence_++;
  column.sent_at = now;
  column.withdrawn = false;
  while (column.open_bytes < length)
    SendPart(index, std::min(length - column.open_bytes,
                             kBlockBytes - (column.durable + column.open_bytes) % kBlockBytes));
  return WatchOver(index);
}

void JobAppender::SendPart(size_t index, uint64_t length) {
  Column& column = columns_[index];
  const uint64_t at = column.durable + column.open_bytes;
  const v1::RecordingTerms& terms = booking_.terms();
  takes_held_space_ = static_cast<double>(at) < column_rate_ * terms.duration_seconds();
  wire::StrandRequest request = StrandTo(index, column.sequence);
  request.set_object_id(Raw(layout().id));
  request.set_block(layout().BlockInColumn(index, at / kBlockBytes));
  request.set_offset(at % kBlockBytes);
  if (column.spare) request.set_request_class(v1::W_NN);
  request.set_slot_end_seconds(absl::ToDoubleSeconds(kAppendWindow - kAppendGuard));
  request.set_deadline_seconds(absl::ToDoubleSeconds(kAppendWindow));
  CallAgent(
      index, rpc::agent::kAppend.path,
      rpc::Encode(request, column.unwritten.Subcord(column.open_bytes, length)), kAppendTimeout,
      [this, index](const absl::StatusOr<absl::Cord>& reply) { Hear(index, reply.status()); });
  ++column.open;
  column.open_bytes += length;
}

absl::Time JobAppender::WatchOver(size_t index) {
  Column& column = columns_[index];
  const absl::Time now = SteadyClock().Now();
  if (column.spare && !column.withdrawn) {
    const absl::Time give_up_at = std::max(column.sent_at + kSpareTimeChance, column.next_at);
    if (now < give_up_at) return give_up_at;
    column.withdrawn = true;
    WithdrawFrom(index, column.sequence, column.sequence + 1);
  }
  // Spare time promises nothing, and if all the columns are late, none of them is to blame.
  const bool others_are_ahead = std::ranges::count_if(columns_, [&](const Column& other) {
                                  return other.durable > column.durable;
                                }) >= layout().redundancy.data;
  if (column.spare || column.lags_since || !CanDoWithout(index) || !others_are_ahead)
    return absl::InfiniteFuture();
  if (now < column.sent_at + kLongestAppend) return column.sent_at + kLongestAppend;
  LetLag(index);
  return now + kLongestLag;
}

void JobAppender::LetLag(size_t index) {
  if (!columns_[index].lags_since) columns_[index].lags_since = SteadyClock().Now();
  CountDurable();
  pump_.Notify();
}

absl::Time JobAppender::BearWithLag(size_t index) {
  const std::optional<absl::Time> since = columns_[index].lags_since;
  if (!since || layout().lacking.contains(index) || !CanDoWithout(index))
    return absl::InfiniteFuture();
  if (SteadyClock().Now() < *since + kLongestLag) return *since + kLongestLag;
  Lose(index, absl::OkStatus());
  return absl::InfiniteFuture();
}

void JobAppender::Hear(size_t index, const absl::Status& status) {
  if (!this->status().ok() || !fault_.ok() || layout().lacking.contains(index)) return;
  Column& column = columns_[index];
  if (!status.ok() && !(column.withdrawn && absl::IsCancelled(status))) return Lose(index, status);
  if (--column.open > 0) return;
  const uint64_t written = std::exchange(column.open_bytes, 0);
  pump_.Notify();
  if (!status.ok()) return;
  if (!column.spare && SteadyClock().Now() > column.sent_at + kAppendWindow + 2 * kCommitWindow)
    events().missed();
  column.withdrawn = false;
  column.unwritten.RemovePrefix(written);
  column.durable += written;
  if (column.durable >= RowFloor(bytes_done_)) column.lags_since.reset();
  CountDurable();
}

void JobAppender::Lose(size_t index, const absl::Status& why) {
  // A disk that is full would have no room for the repair either.
  if (!CanDoWithout(index) || absl::IsResourceExhausted(why)) {
    fault_ = why;
  } else {
    parts_.front().lacking.insert(index);
    columns_[index].unwritten.Clear();
  }
  CountDurable();
}

void JobAppender::CountDurable() {
  const auto is_absent = [&](size_t index) {
    return layout().lacking.contains(index) || columns_[index].lags_since.has_value();
  };
  uint64_t least = UINT64_MAX;
  for (size_t index = 0; index < columns_.size(); ++index) {
    const bool is_excused =
        layout().lacking.contains(index) ||
        (is_absent(index) && layout().CountInGroup(index, is_absent) <= layout().redundancy.parity);
    if (!is_excused) least = std::min(least, columns_[index].durable);
  }
  bytes_done_ = std::max(bytes_done_, least * layout().redundancy.data);
  changed().Notify();
}

void JobAppender::Review() {
  for (size_t index = 0; index < columns_.size() && fault_.ok(); ++index) {
    if (layout().lacking.contains(index)) continue;
    const absl::Status patience = Patience(index);
    if (!patience.ok()) {
      Lose(index, patience);
    } else if ((IsDown(index) || IsSlow(index)) && CanDoWithout(index)) {
      LetLag(index);
    }
  }
}

void JobAppender::DropBuffers() {
  undealt_.Clear();
  for (Column& column : columns_) column.unwritten.Clear();
}

}  // namespace ropewalk
