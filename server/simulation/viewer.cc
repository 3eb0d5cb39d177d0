#include "server/simulation/viewer.h"

#include <algorithm>
#include <utility>

namespace ropewalk::sim {
namespace {

// A player takes its bytes a piece at a time, and so up to this far ahead of using them.
constexpr uint64_t kTakenAheadBytes = kPieceBytes;
// Keeps a segment that is due at this very moment from seeming to be a little later.
constexpr absl::Duration kRounding = absl::Microseconds(1);

// Returns the title's spans from `first` on, with `shift_seconds` taken off their times.
template <typename SpanType>
std::vector<SpanType> SpansFrom(const Title& title, size_t first, double shift_seconds = 0) {
  const std::vector<Span>& all = title.demand.spans();
  std::vector<SpanType> spans;
  spans.reserve(all.size() - first);
  for (size_t index = first; index < all.size(); ++index) {
    const Span& span = all[index];
    spans.push_back({span.offset, span.length, span.from_seconds - shift_seconds,
                     span.to_seconds - shift_seconds});
  }
  return spans;
}

}  // namespace

std::shared_ptr<Viewer> Viewer::Start(Cluster& cluster, const Title& title, size_t from_span,
                                      Stream::OnEnd on_end) {
  const double from_seconds = title.demand.spans()[from_span].from_seconds;
  ClientJob job{title.object.layout, RequestClass::kRdl, title.rate,
                Demand(SpansFrom<Span>(title, from_span, from_seconds))};
  job.may_seek = true;
  const auto [id, verdict] = cluster.Admit(job);
  if (verdict.refusal) return nullptr;
  std::shared_ptr<Viewer> viewer(
      new Viewer(cluster, title, from_span, id, std::move(job), verdict.plan, std::move(on_end)));
  viewer->StepWhenWindowOpens();
  return viewer;
}

Viewer::Viewer(Cluster& cluster, const Title& title, size_t from_span, JobId id, ClientJob job,
               const Plan& plan, Stream::OnEnd on_end)
    : cluster_(cluster),
      title_(title),
      stream_(cluster, id, std::move(job), plan, std::move(on_end)),
      schedule_(
          SpansFrom<DemandSpan>(title, from_span),
          stream_.visits().start() - absl::Seconds(title.demand.spans()[from_span].from_seconds),
          is_greedy() ? ReadSchedule::Pace::kEarly : ReadSchedule::Pace::kInWindows),
      first_offset_(title.demand.spans()[from_span].offset),
      promised_origin_(schedule_.origin().value()) {}

void Viewer::Seek(size_t to_span, absl::Duration pause) {
  stream_.DiscardVisits();
  reads_.clear();
  activity_ = Activity::kPlaying;
  schedule_.Seek(SpansFrom<DemandSpan>(title_, to_span), std::nullopt);
  first_offset_ = title_.demand.spans()[to_span].offset;
  arrived_bytes_ = 0;
  stream_.At(cluster_.events().now() + pause, [this, self = shared_from_this()] {
    ReplanTheRest();
    promised_origin_ = schedule_.origin().value();
    cluster_.tally().seek_waits.push_back(stream_.visits().start() - cluster_.events().now());
    StepWhenWindowOpens();
  });
}

void Viewer::Step() {
  Play();
  switch (schedule_.NextStep(stream_.visits(), cluster_.events().now())) {
    case ReadSchedule::Step::kAwaitRoom:
      return StepWhenThereIsRoom();
    case ReadSchedule::Step::kReplan:
      ReplanTheRest();
      break;
    case ReadSchedule::Step::kBeginVisit:
      BeginVisit();
      break;
    case ReadSchedule::Step::kIdle:
    case ReadSchedule::Step::kAwaitWindow:
      break;
  }
  StepWhenWindowOpens();
}

void Viewer::StepAt(absl::Time time) {
  stream_.At(time, [self = shared_from_this()] { self->Step(); });
}

// The network's delay is put before the step, so that the step's strands reach their disks at once.
void Viewer::StepWhenWindowOpens() {
  if (stream_.visits().empty()) return;
  const absl::Time from = is_greedy() ? cluster_.events().now() : stream_.visits().next().earliest;
  StepAt(from + cluster_.NetworkDelay());
}

void Viewer::StepWhenThereIsRoom() {
  const uint64_t to_take = schedule_.taken_bytes() + schedule_.BytesShortOfRoom(stream_.visits());
  if (to_take > arrived_bytes_) {
    activity_ = Activity::kStalled;
  } else {
    StepAt(schedule_.origin().value() + title_.demand.TimeAt(first_offset_ + to_take) -
           title_.player_buffer);
  }
}

void Viewer::Play() {
  const uint64_t offset = title_.demand.PositionAt(
      cluster_.events().now() - schedule_.origin().value() + title_.player_buffer + kRounding);
  const uint64_t played = std::max(offset, first_offset_) - first_offset_;
  const uint64_t taken = std::min(played + kTakenAheadBytes, arrived_bytes_);
  if (taken > schedule_.taken_bytes()) schedule_.RecordTaken(taken - schedule_.taken_bytes());
}

void Viewer::ReplanTheRest() {
  const ReadSchedule::Rest rest = schedule_.BeginReplan();
  stream_.Replan(rest.spans, rest.held_bytes);
  schedule_.FinishReplan(rest, stream_.visits());
}

void Viewer::BeginVisit() {
  AskMembers(
      reads_.emplace_back(schedule_.BeginVisit(stream_.visits()), stream_.layout().redundancy));
}

StripeRead* Viewer::FindIncomplete(uint64_t offset) {
  const auto found =
      std::ranges::find(reads_, offset, [](const StripeRead& read) { return read.visit().offset; });
  return found == reads_.end() || found->complete() ? nullptr : &*found;
}

void Viewer::AskMembers(StripeRead& read) {
  const PlannedVisit& visit = read.visit();
  // The simulated mediator sets no disk aside, so a hung disk is met by the standbys' slots alone.
  const StripeRead::Outlooks outlooks(visit.strands.size(), StripeRead::Outlook::kGood);
  for (const uint32_t member : read.MembersToAsk(cluster_.events().now(), outlooks)) {
    stream_.Send(visit, member,
                 title_.object.block_offsets[visit.BlockOf(stream_.layout(), member)],
                 [self = shared_from_this(), &read, member] { self->OnServed(read, member); });
  }
  const absl::Time next_standby = read.NextStandbyTime(outlooks);
  if (next_standby == absl::InfiniteFuture()) return;
  stream_.At(next_standby + cluster_.NetworkDelay(),
             [self = shared_from_this(), offset = visit.offset] {
               if (StripeRead* incomplete = self->FindIncomplete(offset))
                 self->AskMembers(*incomplete);
             });
}

void Viewer::OnServed(StripeRead& read, uint32_t member) {
  read.RecordAnswer(member, absl::OkStatus());
  if (!read.complete()) return;
  stream_.TallyCompletion(promised_origin_ + title_.demand.TimeAt(read.visit().offset));
  for (const uint32_t awaited : read.AwaitedMembers()) stream_.Withdraw(read.visit(), awaited);
  for (; !reads_.empty() && reads_.front().complete(); reads_.pop_front())
    arrived_bytes_ += reads_.front().visit().length;

  if (std::exchange(activity_, Activity::kPlaying) == Activity::kStalled) {
    StepAt(cluster_.events().now());
  } else if (reads_.empty() && stream_.visits().empty()) {
    stream_.At(schedule_.origin().value() + title_.demand.duration(),
               [self = shared_from_this()] { self->stream_.End(); });
  }
}

}  // namespace ropewalk::sim
