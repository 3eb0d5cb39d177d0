#include "server/broker/media_stream.h"

#include "common/values.h"
#include "ropewalk/internal/v1/bookmark.pb.h"
#include "server/media/packaging/selection.h"

namespace ropewalk {
namespace {

// Output leaves this long before it is due, so that a player has something in hand.
constexpr absl::Duration kStreamLead = absl::Milliseconds(750);
constexpr absl::Duration kNetworkAllowance = absl::Milliseconds(200);
constexpr uint32_t kBookmarkVersion = 1;
constexpr int64_t kLongestStep = 100'000;

}  // namespace

Task<absl::StatusOr<MediaStream::PlannedCourse>> MediaStream::SetCourse(CourseRequest request,
                                                                        TrickPlayCost cost) {
  // Planning goes through every packet, and so many would hold up the loop's other streams.
  constexpr size_t kManyPackets = 20'000;
  const std::function<absl::StatusOr<PlannedCourse>()> set =
      [footage = footage_, request, cost]() -> absl::StatusOr<PlannedCourse> {
    ASSIGN_OR_RETURN(const std::shared_ptr<Course> course, Course::Set(footage, request, cost));
    return PlannedCourse{course, course->PlanAhead(cost)};
  };
  if (footage_.live != nullptr || footage_.index->lead().packets.size() < kManyPackets)
    co_return set();
  co_return co_await broker_.PromptlyOffLoop(set);
}

Task<absl::StatusOr<wire::OpenReadRequest>> MediaStream::Prepare(v1::Open open, uint64_t token,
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
  ASSIGN_OR_CO_RETURN(footage_, co_await FindFootage(broker_, open.name()));
  uint64_t replaced_job = 0;
  if (!open.bookmark().empty()) {
    ASSIGN_OR_CO_RETURN(replaced_job, TakeUp(open.bookmark()));
    open.clear_live();
  }
  if (open.live() && footage_.live == nullptr && !rewinds)
    co_return absl::FailedPreconditionError(Quoted(open.name()) +
                                            " is not being recorded, and has no live edge");
  if (open.live() || (rewinds && open.from_seconds() == 0))
    request_.package.from = footage_.index->duration() - absl::Microseconds(1);
  const TrickPlayCost unknown;
  ASSIGN_OR_CO_RETURN(PlannedCourse planned, co_await SetCourse(request_, unknown));
  course_ = std::move(planned.course);
  request_.package.format = outline().format;
  position_ = outline().start;

  wire::OpenReadRequest read = ReadOf(footage_, paced(), token);
  read.set_replaced_job_id(replaced_job);
  wire::ClientJob& job = *read.mutable_job();
  // What can be read at another speed depends on the seat, so that is planned once there is one.
  *job.mutable_demand() = request_.speed == 1 ? std::move(planned.demand) : wire::Demand();
  if (paced() && open.preview()) job.set_request_class(v1::R_DN);
  co_return read;
}

Task<absl::StatusOr<std::unique_ptr<MediaStream>>> MediaStream::Open(Broker& broker, v1::Open open,
                                                                     uint64_t token,
                                                                     std::string file_extension) {
  std::unique_ptr<MediaStream> stream(new MediaStream(broker));
  ASSIGN_OR_CO_RETURN(auto read,
                      co_await stream->Prepare(std::move(open), token, std::move(file_extension)));
  ASSIGN_OR_CO_RETURN(stream->reader_, co_await JobReader::Open(broker.agent(), std::move(read)));
  if (stream->footage_.live != nullptr) stream->footage_.live->AddViewer(stream->reader_);
  if (stream->request_.speed != 1)
    CO_RETURN_IF_ERROR(co_await stream->Seek(stream->request_.package.from));
  co_return stream;
}

Task<absl::StatusOr<v1::PlanResponse>> MediaStream::Plan(Broker& broker, v1::Open open,
                                                         uint64_t token) {
  MediaStream stream(broker);
  ASSIGN_OR_CO_RETURN(auto read, co_await stream.Prepare(std::move(open), token, ""));
  read.set_dry_run(true);
  ASSIGN_OR_CO_RETURN(wire::OpenedJob opened, co_await broker.agent().Open(read));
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
    const wire::Demand more = course_->PlanAhead(reader_->trick_play_cost());
    if (!more.spans().empty()) reader_->Extend(more, Origin());
  }
  if (!next_) {
    ASSIGN_OR_RETURN(next_, course_->Next(*reader_));
  }
  if (stepping_ &&
      (next_ ? next_->due_at > absl::ZeroDuration() : course_->finished() || course_->is_starved()))
    stepping_ = false;
  if (SteadyClock().Now() < NextLeavesAt()) return std::nullopt;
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

std::string MediaStream::BookmarkAfter(const PackagedChunk& chunk) const {
  if (!chunk.rest || request_.speed != 1) return "";
  wire::Bookmark bookmark;
  bookmark.set_version(kBookmarkVersion);
  bookmark.set_object_id(footage_.record.object_id());
  bookmark.set_job_id(Raw(reader_->id()));
  bookmark.set_format(outline().format);
  bookmark.set_start_microseconds(absl::ToInt64Microseconds(chunk.rest->start));
  bookmark.set_shift_microseconds(chunk.rest->shift_microseconds);
  for (const auto& [track, packets] : chunk.rest->tracks)
    (*bookmark.mutable_next_packets())[track] = packets.begin;
  bookmark.set_next_offset(chunk.rest->offset);
  return bookmark.SerializeAsString();
}

absl::StatusOr<uint64_t> MediaStream::TakeUp(const std::string& bookmark) {
  constexpr int64_t kMostShift = media::kMaxSeconds * 1'000'000;
  wire::Bookmark place;
  if (!place.ParseFromString(bookmark) || place.version() != kBookmarkVersion ||
      request_.speed != 1 || place.shift_microseconds() < -kMostShift ||
      place.shift_microseconds() > kMostShift)
    return absl::InvalidArgumentError("the bookmark is damaged, or is not for normal speed");
  if (place.object_id() != footage_.record.object_id())
    return absl::FailedPreconditionError("the title has been replaced since the bookmark was made");
  Excerpt& rest = request_.package.excerpt.emplace(
      Excerpt{.start = absl::Microseconds(place.start_microseconds()),
              .shift_microseconds = place.shift_microseconds(),
              .offset = place.next_offset()});
  for (const auto& [track, packet] : place.next_packets()) rest.tracks[track].begin = packet;
  request_.package.from = rest.start;
  request_.package.format = place.format();
  return place.job_id();
}

Task<absl::Status> MediaStream::Seek(absl::Duration to) {
  return Change(to, request_.speed, false);
}

Task<absl::Status> MediaStream::SetSpeed(double speed, absl::Duration from) {
  return Change(from, speed == 0 ? 1 : speed, false);
}

Task<absl::Status> MediaStream::Step(int64_t frames, absl::Duration from) {
  const media::Track& picture = footage_.index->lead();
  if (!picture.is_video())
    co_return absl::FailedPreconditionError(
        "a title with no picture has no frames to step through");
  if (std::abs(frames) > kLongestStep)
    co_return absl::InvalidArgumentError("a step is at most 100,000 frames");
  CO_RETURN_IF_ERROR(co_await Change(media::StepFrames(picture, from, frames), 1, true));
  paused_at_ = SteadyClock().Now();
  position_ = request_.package.from;
  stepping_ = true;
  co_return absl::OkStatus();
}

Task<absl::Status> MediaStream::Change(absl::Duration from, double speed, bool catch_up) {
  CourseRequest request{request_.package, speed, catch_up};
  request.package.from = from;
  request.package.excerpt.reset();
  request.package.to = speed < 0 ? rewind_end_ : forward_end_;
  ASSIGN_OR_CO_RETURN(PlannedCourse planned,
                      co_await SetCourse(request, reader_->trick_play_cost()));
  request_ = std::move(request);
  position_ = paused() ? planned.course->request().package.from : planned.course->outline().start;
  Restart(std::move(planned));
  co_return absl::OkStatus();
}

void MediaStream::Restart(PlannedCourse planned) {
  course_ = std::move(planned.course);
  next_.reset();
  stepping_ = false;
  origin_after_pause_ = absl::InfinitePast();
  if (paused()) paused_at_ = SteadyClock().Now();
  reader_->Seek(std::move(planned.demand), std::nullopt);
}

void MediaStream::Pause() {
  if (!paused()) paused_at_ = SteadyClock().Now();
}

void MediaStream::Resume() {
  stepping_ = false;
  const std::optional<absl::Time> paused_at = std::exchange(paused_at_, std::nullopt);
  if (paused_at && reader_->origin())
    origin_after_pause_ = Origin() + (SteadyClock().Now() - *paused_at);
}

std::optional<absl::Duration> MediaStream::TimeToBuffer() const {
  if (!reader_->origin()) return std::nullopt;
  return std::max(absl::ZeroDuration(), *reader_->origin() - SteadyClock().Now()) +
         kNetworkAllowance;
}

}  // namespace ropewalk
