#include "server/broker/course.h"

#include "common/cords.h"

namespace ropewalk {
namespace {

constexpr uint64_t kFeedBytes = 8 * kPieceBytes;
// A leg is planned when less than kLeastAhead is left, and is long enough for whole visits to
// disks.
constexpr absl::Duration kLeg = absl::Seconds(16);
// Planning more of a recording at once would hold up the loop.
constexpr absl::Duration kLongestLeg = absl::Hours(1);
constexpr absl::Duration kLeastAhead = absl::Seconds(6);
// What a disk lends to fast play comes back within this time.
constexpr absl::Duration kSkimLeg = absl::Seconds(4);
// A viewer who starts this near the live edge wants to be at it.
constexpr absl::Duration kNearLiveEdge = absl::Seconds(10);

}  // namespace

absl::StatusOr<std::unique_ptr<Course>> Course::Set(const Footage& footage, CourseRequest request,
                                                    const TrickPlayCost& cost) {
  const absl::Duration edge = footage.index->duration();
  const bool follows = footage.growing() && request.package.file_extension.empty();
  if (follows || request.speed < 0)
    request.package.from = std::min(request.package.from, edge - absl::Microseconds(1));
  request.catch_up |= follows && !request.package.excerpt && request.speed == 1 &&
                      request.package.from > absl::ZeroDuration() &&
                      edge - request.package.from < kNearLiveEdge;
  std::unique_ptr<Course> course(new Course(footage, std::move(request)));
  RETURN_IF_ERROR(course->request_.speed == 1 ? course->BeginNormal(footage)
                                              : course->BeginTrick(footage, cost));
  course->position_ = course->planned_until_ = course->outline_.start;
  return course;
}

absl::Status Course::BeginNormal(const Footage& footage) {
  PackageRequest& package = request_.package;
  const bool is_segment = package.excerpt && package.excerpt->kind != Excerpt::Kind::kRest;
  if (footage.growing() && package.file_extension.empty() && !is_segment) {
    ASSIGN_OR_RETURN(auto packager, OpenPackager::Create(footage.index, package, /*sparse=*/false));
    legs_ = packager.get();
    packager_ = std::move(packager);
  } else {
    // A recording's last bytes may never reach the disks, so it is not passed through to its end.
    if (live_ != nullptr && !is_segment && package.from < footage.index->duration())
      package.to = std::min(package.to, footage.index->duration() - absl::Microseconds(1));
    ASSIGN_OR_RETURN(packager_, Packager::Create(footage.index, package));
  }
  const PackageOutline& made = packager_->outline();
  outline_ = {made.format, made.start, made.duration, {}, made.warnings};
  if (request_.catch_up) skipped_ = std::max(package.from - made.start, absl::ZeroDuration());
  return absl::OkStatus();
}

absl::Status Course::BeginTrick(const Footage& footage, const TrickPlayCost& cost) {
  const PackageRequest& package = request_.package;
  ASSIGN_OR_RETURN(trick_,
                   TrickPlay::Create(footage.index, package.from, package.to, request_.speed));
  trick_->Extend(kSkimLeg, cost);
  const v1::Format format =
      package.format != v1::FORMAT_UNSPECIFIED ? package.format : DefaultFormat(*footage.index);
  ASSIGN_OR_RETURN(auto packager,
                   OpenPackager::Create(trick_->index(), {.format = format}, trick_->skims()));
  legs_ = packager.get();
  packager_ = std::move(packager);
  const absl::Duration span = std::min(package.to, footage.index->duration()) - trick_->start();
  outline_ = {format,
              trick_->start(),
              std::max(span / request_.speed, absl::ZeroDuration()),
              {},
              packager_->outline().warnings};
  return absl::OkStatus();
}

wire::Demand Course::PlanAhead(const TrickPlayCost& cost) {
  wire::Demand demand;
  if (!std::exchange(begun_, true)) {
    Order(packager_->outline().fetches, demand);
    if (trick_ != nullptr) Order(legs_->Extend(absl::InfiniteDuration()), demand);
  }
  while (legs_ != nullptr && legs_->planned_ahead() < kLeastAhead + skipped_ &&
         PlanLeg(cost, demand)) {
  }
  return demand;
}

bool Course::PlanLeg(const TrickPlayCost& cost, wire::Demand& demand) {
  bool last = false;
  bool more = true;
  if (trick_ != nullptr) {
    trick_->Extend(trick_->skims() ? kSkimLeg : kLeg, cost);
    Order(legs_->Extend(absl::InfiniteDuration()), demand);
    last = trick_->finished();
  } else {
    // Bytes that are taken from memory stay there until they are sent, so those are never planned
    // far ahead.
    const MediaIndex& index = *live_->index();
    const media::Track& lead = index.lead();
    const auto in_memory = std::ranges::partition_point(
        lead.packets,
        [&](const media::Packet& packet) { return packet.end() <= live_->tail_begin(); });
    const absl::Duration on_disks =
        in_memory == lead.packets.begin() ? absl::ZeroDuration() : lead.Time(in_memory[-1].dts);
    const absl::Duration until =
        std::clamp(on_disks, planned_until_ + kLeg, planned_until_ + kLongestLeg);
    Order(legs_->Extend(until), demand);
    more = until < index.duration();
    planned_until_ = std::min(until, index.duration());
    // Sound arrives a little behind its picture.
    last = (live_->ended() && !more) || planned_until_ >= request_.package.to + absl::Seconds(1);
  }
  if (last) std::exchange(legs_, nullptr)->End();
  return more;
}

// A fetch is used during the time before it is needed, so that all of it is there by then.
void Course::Order(const std::vector<Fetch>& fetches, wire::Demand& demand) {
  for (const Fetch& fetch : fetches) {
    const double from_seconds = last_needed_seconds_;
    last_needed_seconds_ =
        std::max(from_seconds, absl::ToDoubleSeconds(fetch.needed_at - skipped_));
    const uint64_t end = fetch.offset + fetch.length;
    const uint64_t split =
        live_ == nullptr ? end : std::clamp(live_->tail_begin(), fetch.offset, end);
    if (split > fetch.offset) {
      wire::Span& span = *demand.add_spans();
      span.set_offset(fetch.offset);
      span.set_length(split - fetch.offset);
      span.set_from_seconds(from_seconds);
      span.set_to_seconds(last_needed_seconds_);
      if (supplies_.empty() || supplies_.back().from_disks == 0) supplies_.emplace_back();
      supplies_.back().from_disks += span.length();
    }
    if (split < end)
      supplies_.push_back({live_->tail().Subcord(split - live_->tail_begin(), end - split)});
  }
}

absl::StatusOr<std::optional<PackagedChunk>> Course::Next(JobReader& reader) {
  for (;;) {
    ASSIGN_OR_RETURN(std::optional<PackagedChunk> chunk, packager_->Next());
    if (chunk) {
      position_ = std::max(outline_.start + chunk->due_at * request_.speed, absl::ZeroDuration());
      chunk->due_at -= skipped_;
      return chunk;
    }
    if (supplies_.empty() && legs_ == nullptr && !finished())
      return absl::InternalError("the packager wants more than it asked for");
    if (supplies_.empty()) return std::nullopt;
    Supply& supply = supplies_.front();
    absl::Cord bytes = supply.from_disks > 0 ? reader.Take(std::min(kFeedBytes, supply.from_disks))
                                             : TakeFront(supply.bytes, kFeedBytes);
    if (bytes.empty() && supply.from_disks > 0) return std::nullopt;
    supply.from_disks -= std::min<uint64_t>(supply.from_disks, bytes.size());
    if (supply.from_disks == 0 && supply.bytes.empty()) supplies_.pop_front();
    packager_->Feed(std::move(bytes));
  }
}

}  // namespace ropewalk
