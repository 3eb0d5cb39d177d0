#include "server/broker/playback/playback_run.h"

#include <algorithm>

#include "common/check.h"
#include "common/object_layout.h"

namespace ropewalk {
namespace {

constexpr uint64_t kFeedBytes = 8 * kPieceBytes;
// The next instalment is planned when less than this is left of the last.
constexpr absl::Duration kLeastAhead = absl::Seconds(6);
// An instalment is long enough for whole visits to the disks.
constexpr absl::Duration kInstalment = absl::Seconds(16);
// Planning more of a recording at once would hold up the loop.
constexpr absl::Duration kLongestInstalment = absl::Hours(1);
// Fast forward and rewind borrow idle disk time. Short instalmentes give it back soon when it is
// wanted.
constexpr absl::Duration kKeyFrameInstalment = absl::Seconds(4);
// A viewer who starts this near the live edge wants to be at it.
constexpr absl::Duration kNearLiveEdge = absl::Seconds(10);

}  // namespace

absl::StatusOr<std::unique_ptr<PlaybackRun>> PlaybackRun::Create(const PlayableTitle& title,
                                                                 RunRequest request,
                                                                 TrickPlayCost cost) {
  const absl::Duration edge = title.index->duration();
  const bool follows = title.growing() && request.package.file_extension.empty();
  if (follows || request.speed < 0)
    request.package.from = std::min(request.package.from, edge - absl::Microseconds(1));
  request.catch_up |= follows && !request.package.excerpt && request.speed == 1 &&
                      request.package.from > absl::ZeroDuration() &&
                      edge - request.package.from < kNearLiveEdge;
  std::unique_ptr<PlaybackRun> run(new PlaybackRun(title, std::move(request)));
  RETURN_IF_ERROR(run->request_.speed == 1 ? run->BeginNormalPlay(title)
                                           : run->BeginTrickPlay(title, cost));
  run->position_ = run->planned_until_ = run->outline_.start;
  return run;
}

absl::Status PlaybackRun::BeginNormalPlay(const PlayableTitle& title) {
  PackageRequest& package = request_.package;

  if (title.growing() && package.file_extension.empty()) {
    ASSIGN_OR_RETURN(auto packager, OpenPackager::Create(title.index, package, /*sparse=*/false));
    open_packager_ = packager.get();
    packager_ = std::move(packager);
  } else {
    // A recording's last bytes may never reach the disks, so it is not passed through to its end.
    if (live_ != nullptr && package.from < title.index->duration())
      package.to = std::min(package.to, title.index->duration() - absl::Microseconds(1));
    ASSIGN_OR_RETURN(packager_, Packager::Create(title.index, package));
  }
  const PackageOutline& made = packager_->outline();
  outline_ = {made.format, made.start, made.duration, {}, made.warnings};
  if (request_.catch_up) caught_up_ = std::max(package.from - made.start, absl::ZeroDuration());
  return absl::OkStatus();
}

absl::Status PlaybackRun::BeginTrickPlay(const PlayableTitle& title, TrickPlayCost cost) {
  const PackageRequest& package = request_.package;
  ASSIGN_OR_RETURN(trick_play_,
                   TrickPlay::Create(title.index, package.from, package.to, request_.speed));
  trick_play_->Extend(kKeyFrameInstalment, cost);
  const v1::Format format =
      package.format != v1::FORMAT_UNSPECIFIED ? package.format : DefaultFormat(*title.index);
  ASSIGN_OR_RETURN(auto packager, OpenPackager::Create(trick_play_->index(), {.format = format},
                                                       trick_play_->key_frames_only()));
  open_packager_ = packager.get();
  packager_ = std::move(packager);
  const absl::Duration span = std::min(package.to, title.index->duration()) - trick_play_->start();
  outline_ = {format,
              trick_play_->start(),
              std::max(span / request_.speed, absl::ZeroDuration()),
              {},
              packager_->outline().warnings};
  return absl::OkStatus();
}

wire::Demand PlaybackRun::PlanAhead(TrickPlayCost cost) {
  wire::Demand demand;
  if (!std::exchange(has_planned_, true)) {
    AddSpans(packager_->outline().fetches, demand);
    if (trick_play_ != nullptr) AddSpans(open_packager_->Extend(absl::InfiniteDuration()), demand);
  }
  for (bool more = true; more && open_packager_ != nullptr &&
                         open_packager_->planned_ahead() < kLeastAhead + caught_up_;) {
    more = trick_play_ != nullptr ? PlanTrickPlayInstalment(cost, demand)
                                  : PlanRecordingInstalment(demand);
  }
  return demand;
}

bool PlaybackRun::PlanTrickPlayInstalment(TrickPlayCost cost, wire::Demand& demand) {
  trick_play_->Extend(trick_play_->key_frames_only() ? kKeyFrameInstalment : kInstalment, cost);
  AddSpans(open_packager_->Extend(absl::InfiniteDuration()), demand);
  if (trick_play_->finished()) EndPlanning();
  return !trick_play_->finished();
}

bool PlaybackRun::PlanRecordingInstalment(wire::Demand& demand) {
  // Bytes that are taken from the tail stay in memory until they are sent, so only those that are
  // on the disks are planned far ahead.
  const MediaIndex& index = *live_->index();
  const media::Track& lead = index.lead();
  const auto in_memory = std::ranges::partition_point(
      lead.packets,
      [&](const media::Packet& packet) { return packet.end() <= live_->tail_begin(); });
  const absl::Duration on_disks =
      in_memory == lead.packets.begin() ? absl::ZeroDuration() : lead.Time(in_memory[-1].dts);
  const absl::Duration until =
      std::clamp(on_disks, planned_until_ + kInstalment, planned_until_ + kLongestInstalment);
  AddSpans(open_packager_->Extend(until), demand);
  const bool more = until < index.duration();
  planned_until_ = std::min(until, index.duration());
  // Sound arrives a little behind its picture, so planning goes a second past the run's end.
  if ((live_->ended() && !more) || planned_until_ >= request_.package.to + absl::Seconds(1))
    EndPlanning();
  return more;
}

// A fetch is used during the time before it is needed, so that all of it is there by then.
void PlaybackRun::AddSpans(const std::vector<Fetch>& fetches, wire::Demand& demand) {
  for (const Fetch& fetch : fetches) {
    const double from_seconds = last_needed_seconds_;
    last_needed_seconds_ =
        std::max(from_seconds, absl::ToDoubleSeconds(fetch.needed_at - caught_up_));
    if (fetch.length == 0) continue;
    wire::Span& span = *demand.add_spans();
    span.set_offset(fetch.offset);
    span.set_length(fetch.length);
    span.set_from_seconds(from_seconds);
    span.set_to_seconds(last_needed_seconds_);
    awaited_bytes_ += fetch.length;
  }
}

absl::StatusOr<std::optional<PackagedChunk>> PlaybackRun::Next(ByteSource& source) {
  for (;;) {
    ASSIGN_OR_RETURN(std::optional<PackagedChunk> chunk, packager_->Next());
    if (chunk) {
      position_ = std::max(outline_.start + chunk->due_at * request_.speed, absl::ZeroDuration());
      chunk->due_at -= caught_up_;
      return chunk;
    }
    if (has_used_its_plan() && open_packager_ == nullptr && !finished())
      return absl::InternalError("the packager wants more than it asked for");
    if (has_used_its_plan()) return std::nullopt;
    absl::Cord bytes = source.Take(std::min(kFeedBytes, awaited_bytes_));
    if (bytes.empty()) return std::nullopt;
    awaited_bytes_ -= bytes.size();
    packager_->Feed(std::move(bytes));
  }
}

}  // namespace ropewalk
