#include "server/broker/media_stream.h"

#include "common/values.h"
#include "server/media/packaging/selection.h"

namespace ropewalk {
namespace {

// Output leaves this long before it is due, so that a player has something in hand.
constexpr absl::Duration kStreamLead = absl::Milliseconds(750);
constexpr absl::Duration kNetworkAllowance = absl::Milliseconds(200);
constexpr int64_t kLongestStep = 100'000;

}  // namespace

Task<absl::StatusOr<wire::OpenReadRequest>> MediaStream::Prepare(Broker& broker, v1::Open open,
                                                                 std::string file_extension) {
  if (!v1::Format_IsValid(open.format()))
    co_return absl::InvalidArgumentError("the format is unknown");
  request_ = {{.format = open.format(), .file_extension = std::move(file_extension)},
              open.speed() == 0 ? 1 : open.speed()};
  const bool rewinds = request_.speed < 0;
  ASSIGN_OR_CO_RETURN(request_.package.from, SecondsFromWire(open.from_seconds(), "from"));
  if (open.has_to_seconds()) {
    ASSIGN_OR_CO_RETURN((rewinds ? rewind_end_ : forward_end_),
                        SecondsFromWire(open.to_seconds(), "to"));
  }
  request_.package.to = rewinds ? rewind_end_ : forward_end_;
  ASSIGN_OR_CO_RETURN(footage_, co_await FindFootage(broker, open.name()));
  if (open.live() && footage_.live == nullptr && !rewinds)
    co_return absl::FailedPreconditionError(Quoted(open.name()) +
                                            " is not being recorded, and has no live edge");
  if (open.live() || (rewinds && open.from_seconds() == 0))
    request_.package.from = footage_.index->duration() - absl::Microseconds(1);
  const wire::SkimCost unknown;
  ASSIGN_OR_CO_RETURN(course_, Course::Set(footage_, request_, unknown));
  request_.package.format = outline().format;
  position_ = outline().start;

  // The seat is sized for the whole title, since a seek can lead anywhere in it.
  const wire::TitleRecord& title = footage_.record;
  const double reserved = footage_.live != nullptr ? title.recording().bits_per_second() : 8;
  const ByteRate mean =
      ByteRate::BitsPerSecond(std::max(footage_.index->info().bits_per_second(), reserved));
  wire::OpenReadRequest read =
      RangeRead(open.name(), ObjectId{title.object_id()}, 0, 0, paced() ? mean : ByteRate());
  *read.mutable_parts() = title.parts();
  wire::ClientJob& job = *read.mutable_job();
  // What can be read at another speed depends on the seat, so that is planned once there is one.
  *job.mutable_demand() = request_.speed == 1 ? course_->PlanAhead(unknown) : wire::Demand();
  job.set_may_seek(paced());
  if (paced() && open.preview()) job.set_request_class(v1::R_DN);
  co_return read;
}

Task<absl::StatusOr<std::unique_ptr<MediaStream>>> MediaStream::Open(Broker& broker, v1::Open open,
                                                                     std::string file_extension) {
  std::unique_ptr<MediaStream> stream(new MediaStream());
  ASSIGN_OR_CO_RETURN(auto read,
                      co_await stream->Prepare(broker, std::move(open), std::move(file_extension)));
  ASSIGN_OR_CO_RETURN(stream->reader_, co_await JobReader::Open(broker.agent(), std::move(read)));
  if (stream->footage_.live != nullptr) stream->footage_.live->AddViewer(stream->reader_);
  if (stream->request_.speed != 1) CO_RETURN_IF_ERROR(stream->Seek(stream->request_.package.from));
  co_return stream;
}

Task<absl::StatusOr<v1::PlanResponse>> MediaStream::Plan(Broker& broker, v1::Open open) {
  MediaStream stream;
  ASSIGN_OR_CO_RETURN(auto read, co_await stream.Prepare(broker, std::move(open), ""));
  read.set_dry_run(true);
  ASSIGN_OR_CO_RETURN(wire::OpenedJob opened, co_await broker.agent().Open(std::move(read)));
  v1::PlanResponse response;
  response.mutable_plan()->Swap(opened.mutable_plan());
  response.set_fits(!opened.has_refusal());
  if (opened.has_refusal()) *response.mutable_refusal() = opened.refusal();
  response.set_reason(opened.reason());
  co_return response;
}

absl::StatusOr<std::optional<PackagedChunk>> MediaStream::Poll() {
  RETURN_IF_ERROR(reader_->status());
  if (course_ == nullptr || !reader_->origin()) return std::nullopt;
  if (!paused()) {
    const wire::Demand more = course_->PlanAhead(reader_->skim_cost());
    if (!more.spans().empty()) reader_->Extend(more, Origin());
  }
  if (!next_) {
    ASSIGN_OR_RETURN(next_, course_->Next(*reader_));
  }
  if (stepping_ &&
      (next_ ? next_->due_at > absl::ZeroDuration() : course_->finished() || course_->is_starved()))
    stepping_ = false;
  if (Loop::Now() < NextLeavesAt()) return std::nullopt;
  if (!stepping_) position_ = course_->position();
  return std::exchange(next_, std::nullopt);
}

absl::Time MediaStream::NextLeavesAt() const {
  if (!next_ || (paused() && !stepping_) || !reader_->origin()) return absl::InfiniteFuture();
  if (!paced() || stepping_) return absl::InfinitePast();
  return Origin() + next_->due_at - kStreamLead;
}

Task<> MediaStream::Wait() { return reader_->changed().Wait(NextLeavesAt()); }

Task<absl::StatusOr<std::optional<PackagedChunk>>> MediaStream::Next() {
  for (;; co_await Wait()) {
    auto chunk = Poll();
    if (!chunk.ok() || chunk->has_value() || finished()) co_return chunk;
  }
}

absl::Status MediaStream::Seek(absl::Duration to) { return Change(to, request_.speed, false); }

absl::Status MediaStream::SetSpeed(double speed, absl::Duration from) {
  return Change(from, speed == 0 ? 1 : speed, false);
}

absl::Status MediaStream::Step(int64_t frames, absl::Duration from) {
  const media::Track& picture = footage_.index->lead();
  if (!picture.is_video())
    return absl::FailedPreconditionError("a title with no picture has no frames to step through");
  if (std::abs(frames) > kLongestStep)
    return absl::InvalidArgumentError("a step is at most 100,000 frames");
  RETURN_IF_ERROR(Change(media::StepFrames(picture, from, frames), 1, true));
  paused_at_ = Loop::Now();
  position_ = request_.package.from;
  stepping_ = true;
  return absl::OkStatus();
}

absl::Status MediaStream::Change(absl::Duration from, double speed, bool catch_up) {
  CourseRequest request{request_.package, speed, catch_up};
  request.package.from = from;
  request.package.to = speed < 0 ? rewind_end_ : forward_end_;
  ASSIGN_OR_RETURN(auto course, Course::Set(footage_, request, reader_->skim_cost()));
  request_ = std::move(request);
  position_ = paused() ? course->request().package.from : course->outline().start;
  Restart(std::move(course));
  return absl::OkStatus();
}

void MediaStream::Restart(std::unique_ptr<Course> course) {
  course_ = std::move(course);
  next_.reset();
  stepping_ = false;
  origin_after_pause_ = absl::InfinitePast();
  if (paused()) paused_at_ = Loop::Now();
  reader_->Seek(course_ != nullptr ? course_->PlanAhead(reader_->skim_cost()) : wire::Demand());
}

void MediaStream::Pause() {
  if (!paused()) paused_at_ = Loop::Now();
}

void MediaStream::Resume() {
  stepping_ = false;
  const std::optional<absl::Time> paused_at = std::exchange(paused_at_, std::nullopt);
  if (paused_at && reader_->origin()) origin_after_pause_ = Origin() + (Loop::Now() - *paused_at);
}

std::optional<absl::Duration> MediaStream::TimeToBuffer() const {
  if (!reader_->origin()) return std::nullopt;
  return std::max(absl::ZeroDuration(), *reader_->origin() - Loop::Now()) + kNetworkAllowance;
}

}  // namespace ropewalk
