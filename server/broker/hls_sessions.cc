#include "server/broker/hls_sessions.h"

#include "absl/strings/ascii.h"
#include "common/async/task.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// Longer than a player with a full buffer goes between two segments.
constexpr absl::Duration kHlsLapse = absl::Seconds(25);
// A viewer may get this far ahead in the seat, to fill a buffer or to seek.
constexpr absl::Duration kHlsHeadStart = absl::Seconds(12);
constexpr absl::Duration kHlsSeekTime = absl::Milliseconds(900);
constexpr absl::Duration kFirstSegmentPatience = absl::Seconds(10);
constexpr int kMostHlsRequestsAtOnce = 8;
constexpr uint64_t kLargestSegmentBytes = 512 * kMiB;
constexpr size_t kHexIdLength = 16;

Task<absl::StatusOr<absl::Cord>> RunCourse(Course& course, JobReader& reader, absl::Time until) {
  absl::Cord bytes;
  while (!course.finished()) {
    CO_RETURN_IF_ERROR(reader.status());
    ASSIGN_OR_CO_RETURN(std::optional<PackagedChunk> chunk, course.Next(reader));
    if (chunk) bytes.Append(std::move(chunk->data));
    if (chunk || course.finished()) continue;
    if (SteadyClock().Now() >= until)
      co_return absl::DeadlineExceededError("spare time was too slow");
    co_await reader.changed().Wait(until);
  }
  co_return bytes;
}

}  // namespace

Task<const hls::Segmenter*> HlsSession::Segments() {
  const absl::Time until = SteadyClock().Now() + kFirstSegmentPatience;
  for (;; co_await footage_.live->changed().Wait(until)) {
    while (!segmenter_.Update(footage_.growing())) co_await Yield();
    if (segmenter_.segments() > 0 || SteadyClock().Now() >= until) co_return &segmenter_;
  }
}

absl::StatusOr<std::shared_ptr<void>> HlsSession::BeginRequest() {
  if (open_requests_ == kMostHlsRequestsAtOnce)
    return absl::UnavailableError(
        absl::StrCat("a session may have ", kMostHlsRequestsAtOnce, " requests open"));
  ++open_requests_;
  return std::shared_ptr<void>(this, [](HlsSession* session) {
    --session->open_requests_;
    session->used_at_ = SteadyClock().Now();
  });
}

Task<absl::StatusOr<absl::Cord>> HlsSession::Make(Excerpt excerpt, absl::Duration plays_for) {
  const uint64_t size = segmenter_.BytesOf(excerpt);
  if (size == 0) co_return absl::Cord();
  if (size > kLargestSegmentBytes)
    co_return absl::FailedPreconditionError(
        "the title's rate is too high for HLS; play it through /stream");
  const CourseRequest request{{.format = segmenter_.format(), .excerpt = std::move(excerpt)}};
  absl::StatusOr<absl::Cord> made = absl::UnknownError("not yet tried");
  if (earned_at_ > SteadyClock().Now() + kHlsHeadStart)
    made = co_await MakeInSpareTime(request, earned_at_ - kHlsHeadStart);
  if (!made.ok()) made = co_await MakeInSeat(request, plays_for);
  next_packet_ = request.package.excerpt->tracks.begin()->second.end;
  co_return made;
}

Task<absl::StatusOr<absl::Cord>> HlsSession::MakeInSeat(CourseRequest request,
                                                        absl::Duration plays_for) {
  while (seat_is_busy_ || earned_at_ > SteadyClock().Now() + kHlsHeadStart)
    co_await seat_free_.Wait(seat_is_busy_ ? absl::InfiniteFuture() : earned_at_ - kHlsHeadStart);
  // A player that goes straight on has the last segment still to play, and the disks can use that
  // time.
  const bool goes_on = next_packet_ == request.package.excerpt->tracks.begin()->second.begin;
  const absl::Time due = SteadyClock().Now() +
                         std::max(kHlsSeekTime, goes_on ? plays_for * 0.75 : absl::ZeroDuration());
  ASSIGN_OR_CO_RETURN(const auto course, Course::Set(footage_, std::move(request), {}));
  earned_at_ = std::max(earned_at_, SteadyClock().Now()) + plays_for;
  wire::Demand demand = course->PlanAhead({});
  for (wire::Span& span : *demand.mutable_spans()) {
    span.clear_from_seconds();
    span.clear_to_seconds();
  }
  seat_is_busy_ = true;
  seat_->Seek(std::move(demand), due);
  absl::StatusOr<absl::Cord> made = co_await RunCourse(*course, *seat_, absl::InfiniteFuture());
  seat_is_busy_ = false;
  seat_free_.Notify();
  co_return made;
}

Task<absl::StatusOr<absl::Cord>> HlsSession::MakeInSpareTime(CourseRequest request,
                                                             absl::Time until) {
  ASSIGN_OR_CO_RETURN(const auto course, Course::Set(footage_, std::move(request), {}));
  wire::OpenReadRequest read = ReadOf(footage_, /*reserved=*/false, token_);
  *read.mutable_job()->mutable_demand() = course->PlanAhead({});
  ASSIGN_OR_CO_RETURN(const auto reader,
                      co_await JobReader::Open(broker_.agent(), std::move(read)));
  co_return co_await RunCourse(*course, *reader, until);
}

HlsSessions::HlsSessions(Broker& broker, Metrics& metrics)
    : broker_(broker), count_(metrics.hls_sessions.Add({})) {
  Spawn(broker.loop(), Lapse());
}

Task<absl::StatusOr<std::shared_ptr<HlsSession>>> HlsSessions::Find(std::string& id,
                                                                    std::string name,
                                                                    hls::Terms terms,
                                                                    uint64_t token) {
  if (const auto known = sessions_.find(id);
      known != sessions_.end() && known->second->seat_->status().ok()) {
    HlsSession& session = *known->second;
    terms.is_recording = session.is_recording();
    if (session.footage_.record.name() != name || session.terms_ != terms ||
        session.token_ != token)
      co_return absl::InvalidArgumentError("the session is for another title, token or format");
    session.used_at_ = SteadyClock().Now();
    co_return known->second;
  } else if (known != sessions_.end() && absl::IsCancelled(known->second->seat_->status())) {
    known->second->used_at_ = SteadyClock().Now();
    co_return known->second->seat_->status();
  }
  CO_RETURN_IF_ERROR(broker_.CheckTakesJobs());
  ASSIGN_OR_CO_RETURN(Footage footage, co_await FindFootage(broker_, name));
  // Its second half names the title's version.
  const std::string version = HexId(footage.record.object_id());
  if (id.empty()) id = HexId(RandomId()) + version;
  if (id.size() != 2 * kHexIdLength || !std::ranges::all_of(id, absl::ascii_isxdigit))
    co_return absl::InvalidArgumentError("the session is not one from index.m3u8");
  if (id.substr(kHexIdLength) != version)
    co_return absl::NotFoundError(Quoted(name) + " has been replaced; load index.m3u8 again");

  terms.is_recording = footage.record.has_recording();
  ASSIGN_OR_CO_RETURN(hls::Segmenter segmenter, hls::Segmenter::Create(footage.index, terms));
  // Enough to tell how long its segments are.
  segmenter.Update(footage.growing());
  wire::OpenReadRequest read = ReadOf(footage, /*reserved=*/true, token);
  read.mutable_job()->set_segment_seconds(absl::ToDoubleSeconds(segmenter.usual()));
  ASSIGN_OR_CO_RETURN(auto seat, co_await JobReader::Open(broker_.agent(), std::move(read)));
  co_return sessions_[id] = std::make_shared<HlsSession>(
      broker_, std::move(footage), std::move(segmenter), terms, token, std::move(seat));
}

void HlsSessions::End(const std::string& id, uint64_t token) {
  if (const auto known = sessions_.find(id);
      known != sessions_.end() && known->second->token_ == token)
    sessions_.erase(known);
}

Task<> HlsSessions::Lapse() {
  for (Signal never;; co_await never.Wait(SteadyClock().Now() + absl::Milliseconds(500))) {
    std::erase_if(sessions_, [](const auto& entry) {
      return entry.second.use_count() == 1 &&
             SteadyClock().Now() > entry.second->used_at_ + kHlsLapse;
    });
    count_.Set(static_cast<double>(sessions_.size()));
  }
}

}  // namespace ropewalk
