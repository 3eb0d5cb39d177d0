#include "client/transfer/job_reader.h"

#include <algorithm>
#include <utility>
#include "client/transfer/parity.h"
#include "common/cords.h"

namespace ropewalk {
namespace {

// The demand from `position` on, with its times counted from `*starts_at`, when that byte is used.
wire::Demand DemandFrom(const wire::Demand& whole, uint64_t position, double* starts_at) {
  wire::Demand rest;
  for (const wire::Span& original : whole.spans()) {
    if (position >= original.length()) {
      position -= original.length();
      continue;
    }
    wire::Span& span = *rest.add_spans() = original;
    if (rest.spans_size() == 1) {
      const double along = static_cast<double>(position) / static_cast<double>(span.length());
      *starts_at = std::min(span.to_seconds(), span.from_seconds() + along * (span.to_seconds() -
                                                                              span.from_seconds()));
      span.set_from_seconds(*starts_at);
    }
    span.set_offset(span.offset() + position);
    span.set_length(span.length() - std::exchange(position, 0));
    span.set_from_seconds(span.from_seconds() - *starts_at);
    span.set_to_seconds(span.to_seconds() - *starts_at);
  }
  return rest;
}

}  // namespace

wire::OpenReadRequest RangeRead(const std::string& title, ObjectId object, uint64_t offset,
                                uint64_t length, ByteRate rate) {
  wire::OpenReadRequest request;
  request.set_object_id(Raw(object));
  wire::ClientJob& job = *request.mutable_job();
  job.set_title(title);
  job.set_request_class(rate.is_zero() ? v1::R_NN : v1::R_DL);
  job.set_bytes_per_second(rate.bytes_per_second());
  wire::Span& span = *job.mutable_demand()->add_spans();
  span.set_offset(offset);
  span.set_length(length);
  if (!rate.is_zero()) span.set_to_seconds(absl::ToDoubleSeconds(rate.TimeFor(length)));
  return request;
}

Task<absl::StatusOr<std::shared_ptr<JobReader>>> JobReader::Open(
    DistributionAgent& agent, wire::OpenReadRequest request, std::shared_ptr<Signal> wake_owner) {
  ASSIGN_OR_CO_RETURN(const RequestClass request_class, FromWire(request.job().request_class()));
  ASSIGN_OR_CO_RETURN(const wire::OpenedJob opened, co_await agent.Open(request));
  ASSIGN_OR_CO_RETURN(auto parts, PartsOf(opened));
  std::shared_ptr<JobReader> reader(new JobReader(agent, request_class, std::move(parts), opened,
                                                  request.job().title(), std::move(wake_owner)));
  reader->SetDemand(std::move(*request.mutable_job()->mutable_demand()));
  reader->origin_ = reader->plan_start_;
  Spawn(agent.loop(), Pump(reader));
  co_return Own(std::move(reader));
}

absl::Cord JobReader::Take(uint64_t most) {
  if (ring_.empty() || ring_.front().gathering) return {};
  absl::Cord& front = ring_.front().bytes;
  absl::Cord bytes = TakeFront(front, most);
  if (front.empty()) ring_.pop_front();
  taken_ += bytes.size();
  bytes_done_ += bytes.size();
  if (!plan_.empty() && asked_ - taken_ + plan_.front().length <= buffer_bytes_) pump_.Notify();
  return bytes;
}

Task<absl::StatusOr<absl::Cord>> JobReader::Read(uint64_t most) {
  for (;; co_await changed().Wait()) {
    CO_RETURN_IF_ERROR(status());
    absl::Cord bytes = Take(most);
    if (!bytes.empty() || finished()) co_return bytes;
  }
}

Task<absl::StatusOr<std::string>> JobReader::ReadAll() {
  std::string all;
  while (!finished()) {
    ASSIGN_OR_CO_RETURN(const absl::Cord bytes, co_await Read(total_bytes_));
    all += std::string(bytes);
  }
  co_return all;
}

void JobReader::Seek(wire::Demand demand, std::optional<absl::Time> origin) {
  Withdraw();
  DropBuffers();
  SetDemand(std::move(demand));
  origin_.reset();
  origin_to_keep_ = origin;
  pump_.Notify();
}

void JobReader::Extend(const wire::Demand& more, absl::Time origin) {
  auto& spans = *demand_.mutable_spans();
  auto unused = spans.begin();
  for (; unused != spans.end() && unused->length() <= taken_; ++unused) {
    taken_ -= unused->length();
    asked_ -= unused->length();
    total_bytes_ -= unused->length();
  }
  spans.erase(spans.begin(), unused);
  spans.MergeFrom(more.spans());
  for (const wire::Span& span : more.spans()) total_bytes_ += span.length();
  origin_to_keep_ = origin;
  pump_.Notify();
}

void JobReader::SetDemand(wire::Demand demand) {
  demand_ = std::move(demand);
  total_bytes_ = asked_ = taken_ = 0;
  for (const wire::Span& span : demand_.spans()) total_bytes_ += span.length();
}

Task<> JobReader::Pump(std::shared_ptr<JobReader> self) {
  while (self->status().ok()) {
    const absl::Time standby_due = self->AskStandbys();
    if (std::exchange(self->plan_is_to_be_told_, false)) self->KeepPaceInANewPlan();
    const PlannedVisit* next = self->plan_.empty() ? nullptr : &self->plan_.front();
    const uint64_t buffered = self->asked_ - self->taken_;
    // In spare time there is no pause between visits in which to follow, unless one is made.
    const bool has_room = next != nullptr && (self->reserved() || !self->moved_) &&
                          (buffered == 0 || buffered + next->length <= self->buffer_bytes_);
    if (!self->origin_ || self->origin_to_keep_ || (has_room && self->HasMissedItsSlot(*next))) {
      co_await self->PlanTheRest();
    } else if (self->moved_ && !self->gathering()) {
      co_await self->Follow();
    } else if (!has_room) {
      co_await self->pump_.Wait(standby_due);
    } else if (SteadyClock().Now() < next->earliest) {
      co_await self->pump_.Wait(std::min(next->earliest, standby_due));
    } else {
      self->AskForNext();
    }
  }
}

// One that is paused or behind has no pace to keep, and is planned again when it goes on.
void JobReader::KeepPaceInANewPlan() {
  plan_has_no_slots_ = false;
  if (plan_.empty() || !origin_ || origin_to_keep_) return;
  double starts_at = 0;
  DemandFrom(demand_, taken_, &starts_at);
  if (*origin_ + absl::Seconds(starts_at) > SteadyClock().Now()) origin_to_keep_ = origin_;
}

Task<> JobReader::PlanTheRest() {
  double starts_at = 0;
  wire::Demand rest = DemandFrom(demand_, taken_, &starts_at);
  rest.set_held_bytes(asked_ - taken_);
  std::optional<absl::Time> start = std::exchange(origin_to_keep_, std::nullopt);
  if (start) *start += absl::Seconds(starts_at);
  const bool planned = co_await Replan(std::move(rest), start);
  if (!planned) co_return;
  origin_ = plan_start_ - absl::Seconds(starts_at);
  changed().Notify();
}

void JobReader::AskForNext() {
  Fetch& fetch = ring_.emplace_back(Fetch{TakeNextVisit()});
  asked_ += fetch.visit.length;
  std::vector<absl::Time> slots;
  slots.reserve(fetch.visit.strands.size());
  for (const PlannedStrand& strand : fetch.visit.strands) slots.push_back(strand.slot_start);
  fetch.gathering.emplace(parts_[fetch.visit.part].redundancy, slots);
  Advance(fetch);
}

std::vector<Gathering::Outlook> JobReader::OutlooksOf(const PlannedVisit& visit) const {
  using enum Gathering::Outlook;
  std::vector<Gathering::Outlook> outlooks(visit.strands.size(), kGood);
  for (uint32_t member = 0; member < outlooks.size(); ++member) {
    const size_t column = ColumnOf(visit, member);
    if (IsSlow(column) || IsLacking(visit, column)) outlooks[member] = kDoubtful;
    if (IsDown(column)) outlooks[member] = kDown;
  }
  return outlooks;
}

void JobReader::Advance(Fetch& fetch) {
  if (!fetch.gathering) return;
  Gathering& gathering = *fetch.gathering;
  const PlannedVisit& visit = fetch.visit;
  if (gathering.complete()) {
    const auto& parts = gathering.parts();
    if (!std::all_of(parts.begin(), parts.begin() + parts_[visit.part].redundancy.data,
                     [](const auto& part) { return part.has_value(); }))
      events().reconstructed();
    fetch.bytes = DecodeRange(parts_[visit.part], visit.offset, visit.length, parts);
    fetch.gathering.reset();
    for (uint32_t member = 0; member < visit.strands.size(); ++member) Recall(visit, member);
    return Completed(visit);
  }
  if (const absl::Status failure = gathering.Failure(); !failure.ok()) return Fail(failure);
  for (const uint32_t member : gathering.Due(SteadyClock().Now(), OutlooksOf(visit))) {
    // A deque's elements stay put, and this one goes only when no answer is awaited.
    Send(visit, member, {}, [this, &fetch, &gathering, member](absl::StatusOr<absl::Cord> part) {
      gathering.Heard(member, std::move(part));
      Advance(fetch);
    });
  }
}

absl::Time JobReader::AskStandbys() {
  absl::Time next = absl::InfiniteFuture();
  if (!reserved() || (parts_.size() == 1 && layout().redundancy.parity == 0)) return next;
  for (Fetch& fetch : ring_) {
    Advance(fetch);
    if (fetch.gathering) next = std::min(next, fetch.gathering->NextDue(OutlooksOf(fetch.visit)));
  }
  return next;
}

void JobReader::Review() {
  // Ending the job empties the ring.
  for (size_t place = 0; place < ring_.size(); ++place) {  // NOLINT(modernize-loop-convert)
    Fetch& fetch = ring_[place];
    if (!fetch.gathering) continue;
    for (uint32_t member = 0; member < fetch.visit.strands.size(); ++member) {
      const absl::Status patience = Patience(ColumnOf(fetch.visit, member));
      if (patience.ok() || !fetch.gathering->IsAwaited(member)) continue;
      Recall(fetch.visit, member);
      fetch.gathering->Heard(member, patience);
    }
    Advance(fetch);
  }
}

bool JobReader::gathering() const {
  return std::ranges::any_of(ring_, [](const Fetch& fetch) { return fetch.gathering.has_value(); });
}

}  // namespace ropewalk
