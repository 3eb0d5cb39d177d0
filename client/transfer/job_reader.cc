#include "client/transfer/job_reader.h"

#include <algorithm>
#include <utility>

#include "client/transfer/parity.h"
#include "common/cords.h"

namespace ropewalk {
namespace {

// However busy the loop is, a read in spare time begins a visit this often.
constexpr absl::Duration kLongestGivingWay = absl::Seconds(2);

std::vector<DemandSpan> SpansOf(const wire::Demand& demand) {
  std::vector<DemandSpan> spans;
  spans.reserve(demand.spans_size());
  for (const wire::Span& span : demand.spans())
    spans.push_back({span.offset(), span.length(), span.from_seconds(), span.to_seconds()});
  return spans;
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
  ASSIGN_OR_CO_RETURN(JobColumns columns, JobColumns::Create(opened, agent.set_aside()));
  std::shared_ptr<JobReader> reader(new JobReader(agent, request.job(), request_class, opened,
                                                  std::move(columns), std::move(wake_owner)));
  Spawn(agent.loop(), Pump(reader));
  co_return EndWhenDropped(std::move(reader));
}

JobReader::JobReader(DistributionAgent& agent, const wire::ClientJob& job,
                     RequestClass request_class, const wire::OpenedJob& opened, JobColumns columns,
                     std::shared_ptr<Signal> wake_owner)
    : agent_(agent),
      seat_(std::make_shared<JobSeat>(agent, opened, request_class, job, std::move(wake_owner),
                                      static_cast<Listener*>(this))),
      columns_(std::move(columns)),
      sender_(agent, *seat_, columns_),
      plan_(agent, *seat_, columns_, sender_.open_strands(), opened.plan()),
      schedule_(SpansOf(job.demand()), plan_.visits().start(),
                job.reads_early() ? ReadSchedule::Pace::kEarly : ReadSchedule::Pace::kInWindows) {}

void JobReader::Seek(wire::Demand demand, std::optional<absl::Time> origin) {
  schedule_.Seek(SpansOf(demand), origin);
  DiscardVisits();
}

void JobReader::Extend(const wire::Demand& more, absl::Time origin) {
  schedule_.Extend(SpansOf(more), origin);
  wake_pump_.Notify();
}

absl::Cord JobReader::Take(uint64_t most) {
  if (buffer_.empty() || !buffer_.front().read.complete()) return {};
  absl::Cord& untaken = buffer_.front().untaken;
  absl::Cord bytes = TakeFront(untaken, most);
  if (untaken.empty()) buffer_.pop_front();
  schedule_.RecordTaken(bytes.size());
  seat_->AddBytesDone(bytes.size());
  const VisitPlan& visits = plan_.visits();
  if (!visits.empty() && schedule_.BytesShortOfRoom(visits) == 0) wake_pump_.Notify();
  return bytes;
}

Task<absl::StatusOr<absl::Cord>> JobReader::Read(uint64_t most) {
  for (;; co_await seat_->wake_owner().Wait()) {
    CO_RETURN_IF_ERROR(seat_->status());
    absl::Cord bytes = Take(most);
    if (!bytes.empty() || finished()) co_return bytes;
  }
}

Task<absl::StatusOr<std::string>> JobReader::ReadAll() {
  std::string all;
  while (!finished()) {
    ASSIGN_OR_CO_RETURN(const absl::Cord bytes, co_await Read(schedule_.bytes_left()));
    all += std::string(bytes);
  }
  co_return all;
}

Task<> JobReader::Pump(std::shared_ptr<JobReader> self) {
  using enum ReadSchedule::Step;
  JobSeat& seat = *self->seat_;
  const VisitPlan& visits = self->plan_.visits();
  while (seat.status().ok()) {
    const absl::Time next_standby = self->AskStandbys();
    const absl::Time now = self->agent_.loop().Now();
    if (seat.plan_standing().is_replan_due()) {
      seat.plan_standing().Settle();
      self->schedule_.ReplanAtSamePace(visits, now);
    }
    const ReadSchedule::Step step = self->schedule_.NextStep(visits, now);
    const bool follow_is_due = seat.layout_standing().is_follow_due();
    // In spare time there is no pause between visits in which to follow, unless one is made.
    const bool pauses_to_follow = follow_is_due && !seat.has_deadlines();
    if (step == kReplan) {
      co_await self->ReplanTheRest();
    } else if (follow_is_due && !self->HasIncompleteVisit()) {
      co_await self->plan_.Follow();
    } else if (step == kIdle || step == kAwaitRoom || pauses_to_follow) {
      co_await self->wake_pump_.Wait(next_standby);
    } else if (step == kAwaitWindow) {
      co_await self->wake_pump_.Wait(std::min(visits.next().earliest, next_standby));
    } else if (self->GivesWayToStreams(now)) {
      co_await self->wake_pump_.Wait(now + ProcessorBudget::kPeriod);
    } else {
      self->BeginVisit();
    }
  }
}

Task<> JobReader::ReplanTheRest() {
  const ReadSchedule::Rest rest = schedule_.BeginReplan();
  const bool planned = co_await plan_.Replan(rest.spans, rest.held_bytes, rest.start);
  if (!planned) co_return;
  schedule_.FinishReplan(rest, plan_.visits());
  seat_->wake_owner().Notify();
}

bool JobReader::GivesWayToStreams(absl::Time now) {
  return !seat_->has_deadlines() && agent_.processor().reserved() > 0 &&
         now < began_visit_at_ + kLongestGivingWay &&
         !seat_->TryWorkAhead(plan_.visits().next().length);
}

void JobReader::BeginVisit() {
  began_visit_at_ = agent_.loop().Now();
  PlannedVisit visit = schedule_.BeginVisit(plan_.visits());
  const Redundancy redundancy = columns_.parts()[visit.part].redundancy;
  buffer_.push_back({StripeRead(std::move(visit), redundancy)});
  buffer_.back().answers.resize(redundancy.members());
  AskMembers(buffer_.back());
}

void JobReader::DiscardVisits() {
  plan_.Discard();
  sender_.WithdrawAll(plan_.visits());
  buffer_.clear();
  wake_pump_.Notify();
}

void JobReader::AskMembers(BufferedVisit& buffered) {
  StripeRead& read = buffered.read;
  if (const absl::Status failure = read.Failure(); !failure.ok()) return seat_->Fail(failure);
  for (const uint32_t member : read.MembersToAsk(agent_.loop().Now(), OutlooksOf(read.visit()))) {
    // A deque's elements stay put, and this one is removed only when no answer is awaited.
    sender_.Send(read.visit(), member, {},
                 [this, &buffered, member](absl::StatusOr<absl::Cord> answer) {
                   OnAnswer(buffered, member, std::move(answer));
                 });
  }
}

absl::Time JobReader::AskStandbys() {
  absl::Time next = absl::InfiniteFuture();
  const bool has_no_parity =
      columns_.parts().size() == 1 && columns_.first_part().redundancy.parity == 0;
  if (!seat_->has_deadlines() || has_no_parity) return next;
  for (BufferedVisit& buffered : buffer_) {
    if (buffered.read.complete()) continue;
    AskMembers(buffered);  // This cannot end the job, since no member has failed since it last ran.
    next = std::min(next, buffered.read.NextStandbyTime(OutlooksOf(buffered.read.visit())));
  }
  return next;
}

void JobReader::OnAnswer(BufferedVisit& buffered, uint32_t member,
                         absl::StatusOr<absl::Cord> answer) {
  buffered.read.RecordAnswer(member, answer.status());
  if (answer.ok()) buffered.answers[member] = *std::move(answer);
  buffered.read.complete() ? CompleteVisit(buffered) : AskMembers(buffered);
}

void JobReader::CompleteVisit(BufferedVisit& buffered) {
  const PlannedVisit& visit = buffered.read.visit();
  if (buffered.read.NeedsParity()) agent_.events().reconstructed();
  buffered.untaken =
      DecodeRange(columns_.parts()[visit.part], visit.offset, visit.length, buffered.answers);
  buffered.answers.clear();
  for (const uint32_t member : buffered.read.AwaitedMembers()) sender_.Withdraw(visit, member);
  if (visit.IsLateAt(agent_.loop().Now())) agent_.events().missed();
  wake_pump_.Notify();
  seat_->wake_owner().Notify();
}

void JobReader::OnDisksSetAside() {
  const absl::Time now = agent_.loop().Now();
  for (BufferedVisit& buffered : buffer_) {
    StripeRead& read = buffered.read;
    if (read.complete()) continue;
    for (uint32_t member = 0; member < read.visit().strands.size(); ++member) {
      const absl::Status disk =
          columns_.CheckNotDownTooLong(columns_.ColumnOf(read.visit(), member), now);
      if (disk.ok() || !read.IsAwaited(member)) continue;
      sender_.Withdraw(read.visit(), member);
      read.RecordAnswer(member, disk);
    }
    AskMembers(buffered);
    if (!seat_->status().ok()) return;  // Ending the job has emptied the buffer.
  }
}

StripeRead::Outlooks JobReader::OutlooksOf(const PlannedVisit& visit) const {
  using enum StripeRead::Outlook;
  StripeRead::Outlooks outlooks(visit.strands.size(), kGood);
  for (uint32_t member = 0; member < outlooks.size(); ++member) {
    const size_t column = columns_.ColumnOf(visit, member);
    if (columns_.IsSlow(column) || columns_.IsLacking(visit, member)) outlooks[member] = kDoubtful;
    if (columns_.IsDown(column)) outlooks[member] = kDown;
  }
  return outlooks;
}

bool JobReader::HasIncompleteVisit() const {
  return std::ranges::any_of(
      buffer_, [](const BufferedVisit& buffered) { return !buffered.read.complete(); });
}

}  // namespace ropewalk
