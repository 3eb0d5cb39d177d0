#include "server/broker/media_stream.h"

#include <algorithm>
#include <utility>

namespace ropewalk {
namespace {

// Output leaves this long before it is due, so that a player has something in hand.
constexpr absl::Duration kStreamLead = absl::Milliseconds(750);
constexpr absl::Duration kNetworkAllowance = absl::Milliseconds(200);
constexpr uint64_t kFeedBytes = 8 * kPieceBytes;

// A fetch is used during the time before it is needed, so that all of it is there by then.
wire::Demand DemandOf(const PackageOutline& outline) {
  wire::Demand demand;
  double previous = 0;
  for (const Fetch& fetch : outline.fetches) {
    wire::Span& span = *demand.add_spans();
    span.set_offset(fetch.offset);
    span.set_length(fetch.length);
    span.set_from_seconds(previous);
    previous = std::max(previous, absl::ToDoubleSeconds(fetch.needed_at));
    span.set_to_seconds(previous);
  }
  return demand;
}

}  // namespace

absl::StatusOr<PackageRequest> PackageRequestOf(const v1::Open& open) {
  if (!v1::Format_IsValid(open.format()))
    return absl::InvalidArgumentError("the format is unknown");
  PackageRequest request{.format = open.format()};
  ASSIGN_OR_RETURN(request.from, SecondsFromWire(open.from_seconds(), "from"));
  if (open.has_to_seconds()) {
    ASSIGN_OR_RETURN(request.to, SecondsFromWire(open.to_seconds(), "to"));
  }
  return request;
}

Task<absl::StatusOr<wire::OpenReadRequest>> MediaStream::Prepare(Broker& broker, std::string name,
                                                                 PackageRequest request) {
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await broker.Find(name));
  ASSIGN_OR_CO_RETURN(index_, co_await broker.indexes().Get(found.record()));
  ASSIGN_OR_CO_RETURN(packager_, Packager::Create(index_, request));
  request_ = std::move(request);
  request_.format = outline().format;
  // The seat is sized for the whole title, since a seek can lead anywhere in it.
  const ByteRate mean = ByteRate::BitsPerSecond(std::max(index_->info().bits_per_second(), 8.0));
  wire::OpenReadRequest read =
      RangeRead(name, ObjectId{found.record().object_id()}, 0, 0, paced() ? mean : ByteRate());
  *read.mutable_job()->mutable_demand() = DemandOf(outline());
  read.mutable_job()->set_may_seek(paced());
  co_return read;
}

Task<absl::StatusOr<std::unique_ptr<MediaStream>>> MediaStream::Open(Broker& broker,
                                                                     std::string name,
                                                                     PackageRequest request) {
  std::unique_ptr<MediaStream> stream(new MediaStream());
  ASSIGN_OR_CO_RETURN(auto read,
                      co_await stream->Prepare(broker, std::move(name), std::move(request)));
  ASSIGN_OR_CO_RETURN(stream->reader_, co_await JobReader::Open(broker.agent(), std::move(read)));
  co_return stream;
}

Task<absl::StatusOr<v1::PlanResponse>> MediaStream::Plan(Broker& broker, std::string name,
                                                         PackageRequest request) {
  MediaStream stream;
  ASSIGN_OR_CO_RETURN(auto read,
                      co_await stream.Prepare(broker, std::move(name), std::move(request)));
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
  while (!next_ && !finished()) {
    ASSIGN_OR_RETURN(next_, packager_->Next());
    if (next_ || packager_->finished()) break;
    if (reader_->finished())
      return absl::InternalError("the packager wants more than it asked for");
    absl::Cord bytes = reader_->Take(kFeedBytes);
    if (bytes.empty()) break;
    packager_->Feed(std::move(bytes));
  }
  if (Loop::Now() < NextLeavesAt()) return std::nullopt;
  return std::exchange(next_, std::nullopt);
}

absl::Time MediaStream::NextLeavesAt() const {
  if (!next_ || paused() || !reader_->origin()) return absl::InfiniteFuture();
  if (!paced()) return absl::InfinitePast();
  return std::max(*reader_->origin(), origin_after_pause_) + next_->due_at - kStreamLead;
}

Task<> MediaStream::Wait() { return reader_->changed().Wait(NextLeavesAt()); }

Task<absl::StatusOr<std::optional<PackagedChunk>>> MediaStream::Next() {
  for (;; co_await Wait()) {
    auto chunk = Poll();
    if (!chunk.ok() || chunk->has_value() || finished()) co_return chunk;
  }
}

absl::Status MediaStream::Seek(absl::Duration to) {
  request_.from = to;
  ASSIGN_OR_RETURN(auto packager, Packager::Create(index_, request_));
  Restart(std::move(packager));
  return absl::OkStatus();
}

void MediaStream::Restart(std::unique_ptr<Packager> packager) {
  packager_ = std::move(packager);
  next_.reset();
  origin_after_pause_ = absl::InfinitePast();
  if (paused()) paused_at_ = Loop::Now();
  reader_->Seek(packager_ != nullptr ? DemandOf(outline()) : wire::Demand());
}

void MediaStream::Pause() {
  if (!paused()) paused_at_ = Loop::Now();
}

void MediaStream::Resume() {
  const std::optional<absl::Time> paused_at = std::exchange(paused_at_, std::nullopt);
  if (!paused_at || !reader_->origin()) return;
  origin_after_pause_ =
      std::max(*reader_->origin(), origin_after_pause_) + (Loop::Now() - *paused_at);
}

std::optional<absl::Duration> MediaStream::TimeToBuffer() const {
  if (!reader_->origin()) return std::nullopt;
  return std::max(absl::ZeroDuration(), *reader_->origin() - Loop::Now()) + kNetworkAllowance;
}

}  // namespace ropewalk
