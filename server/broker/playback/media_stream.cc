#include "server/broker/playback/media_stream.h"

#include <utility>

#include "common/check.h"
#include "server/broker/playback/bookmark.h"
#include "server/media/packaging/selection.h"

namespace ropewalk {
namespace {

// Output leaves this long before it is due, so that a player has something in hand.
constexpr absl::Duration kStreamLead = absl::Milliseconds(750);
constexpr absl::Duration kNetworkAllowance = absl::Milliseconds(200);
constexpr int64_t kLongestStep = 100'000;

}  // namespace

MediaStream::MediaStream(const Clock& clock, RunPlanner& planner, StreamTerms terms,
                         std::shared_ptr<PlaybackRun> run, OpenedRead read,
                         std::shared_ptr<Signal> wake)
    : clock_(clock),
      planner_(planner),
      terms_(std::move(terms)),
      run_(std::move(run)),
      read_(std::move(read)),
      wake_(std::move(wake)),
      position_(run_->outline().start) {
  if (terms_.title.live != nullptr) terms_.title.live->NotifyOfGrowth(wake_);
}

absl::StatusOr<std::optional<PackagedChunk>> MediaStream::Poll() {
  RETURN_IF_ERROR(seat()->status());
  if (!wanted_since_) wanted_since_ = clock_.Now();
  if (run_ == nullptr || !read_.bytes->origin()) return std::nullopt;
  if (!viewer_) viewer_.emplace(Origin());
  if (!paused()) {
    const wire::Demand more = run_->PlanAhead(seat()->trick_play_cost());
    if (!more.spans().empty()) read_.bytes->Extend(more, Origin());
  }
  if (!next_chunk_) {
    ASSIGN_OR_RETURN(next_chunk_, run_->Next(*read_.bytes));
  }
  if (stepping() && StepHasReachedItsFrame()) state_ = State::kPaused;
  if (clock_.Now() < NextLeavesAt()) return std::nullopt;
  if (!stepping()) position_ = run_->position();
  CheckLateness();
  return std::exchange(next_chunk_, std::nullopt);
}

void MediaStream::CheckLateness() {
  const absl::Time wanted_at = *std::exchange(wanted_since_, std::nullopt);
  // A viewer of a recording may be waiting for the feed, which is not the server's to promise.
  if (!terms_.paced() || paused() || terms_.title.live != nullptr) return;
  const absl::Duration due = std::max(next_chunk_->due_at, absl::ZeroDuration());
  if (viewer_->RecordDelivery(due, wanted_at, clock_.Now())) seat()->ReportLateDelivery();
}

bool MediaStream::StepHasReachedItsFrame() const {
  if (next_chunk_) return next_chunk_->due_at > absl::ZeroDuration();
  return run_->finished() || run_->has_used_its_plan();
}

absl::Time MediaStream::NextLeavesAt() const {
  if (!next_chunk_ || state_ == State::kPaused || !read_.bytes->origin())
    return absl::InfiniteFuture();
  if (!terms_.paced() || stepping()) return absl::InfinitePast();
  return Origin() + next_chunk_->due_at - kStreamLead;
}

Task<> MediaStream::Wait() { return wake_->Wait(NextLeavesAt()); }

Task<absl::StatusOr<std::optional<PackagedChunk>>> MediaStream::Next() {
  for (;; co_await Wait()) {
    auto chunk = Poll();
    if (!chunk.ok() || chunk->has_value() || finished()) co_return chunk;
  }
}

std::string MediaStream::BookmarkAfter(const PackagedChunk& chunk) const {
  if (!chunk.rest || terms_.request.speed != 1) return "";
  return EncodeBookmark(
      {ObjectId{terms_.title.record.object_id()}, seat()->id(), outline().format, *chunk.rest});
}

Task<absl::Status> MediaStream::Seek(absl::Duration to) {
  return Reposition(to, terms_.request.speed, /*catch_up=*/false);
}

Task<absl::Status> MediaStream::SetSpeed(double speed, absl::Duration from) {
  return Reposition(from, speed == 0 ? 1 : speed, /*catch_up=*/false);
}

Task<absl::Status> MediaStream::Step(int64_t frames, absl::Duration from) {
  const media::Track& picture = terms_.title.index->lead();
  if (!picture.is_video())
    co_return absl::FailedPreconditionError(
        "a title with no picture has no frames to step through");
  if (frames < -kLongestStep || frames > kLongestStep)
    co_return absl::InvalidArgumentError("a step is at most 100,000 frames");
  const absl::Duration frame = media::StepFrames(picture, from, frames);
  CO_RETURN_IF_ERROR(co_await Reposition(frame, 1, /*catch_up=*/true));
  EnterPause(State::kStepping);
  position_ = frame;
  co_return absl::OkStatus();
}

Task<absl::Status> MediaStream::Reposition(absl::Duration from, double speed, bool catch_up) {
  RunRequest request{terms_.request.package, speed, catch_up};
  request.package.from = from;
  request.package.to = terms_.EndAt(speed);
  request.package.excerpt.reset();
  ASSIGN_OR_CO_RETURN(PlannedRun planned,
                      co_await planner_.Plan(terms_.title, request, seat()->trick_play_cost()));
  terms_.request = std::move(request);
  position_ = paused() ? planned.run->request().package.from : planned.run->outline().start;
  BeginRun(std::move(planned));
  co_return absl::OkStatus();
}

void MediaStream::BeginRun(PlannedRun planned) {
  run_ = std::move(planned.run);
  seat()->SetTrickPlay(terms_.request.speed != 1);
  next_chunk_.reset();
  viewer_.reset();
  origin_after_pause_ = absl::InfinitePast();
  if (paused()) EnterPause(State::kPaused);
  read_.bytes->Seek(std::move(planned.demand), std::nullopt);
}

void MediaStream::EnterPause(State state) {
  state_ = state;
  paused_at_ = clock_.Now();
}

void MediaStream::Pause() {
  if (!paused()) EnterPause(State::kPaused);
}

void MediaStream::Resume() {
  if (paused() && read_.bytes->origin()) {
    origin_after_pause_ = Origin() + (clock_.Now() - paused_at_);
    viewer_.emplace(Origin() + ViewerClock::kTimeToReplan);
  }
  state_ = State::kPlaying;
}

std::optional<absl::Duration> MediaStream::TimeToBuffer() const {
  const std::optional<absl::Time> origin = read_.bytes->origin();
  if (!origin) return std::nullopt;
  return std::max(absl::ZeroDuration(), *origin - clock_.Now()) + kNetworkAllowance;
}

}  // namespace ropewalk
