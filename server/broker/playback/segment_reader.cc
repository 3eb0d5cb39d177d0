#include "server/broker/playback/segment_reader.h"

#include <algorithm>

#include "common/check.h"

namespace ropewalk {
namespace {

// A viewer may get this far ahead in the seat, to fill a buffer or to seek.
constexpr absl::Duration kHlsHeadStart = absl::Seconds(12);
constexpr absl::Duration kHlsSeekTime = absl::Milliseconds(900);
// Segments are at normal speed, where the cost of trick play does not matter.
constexpr TrickPlayCost kNoTrickPlay;

const Excerpt::Packets& LeadPacketsOf(const RunRequest& request) {
  return request.package.excerpt->tracks.begin()->second;
}

}  // namespace

Task<absl::StatusOr<std::unique_ptr<SegmentReader>>> SegmentReader::Open(
    const Clock& clock, ReadOpener& reads, PlayableTitle title, absl::Duration usual_segment,
    uint64_t token) {
  wire::OpenReadRequest request = ReadRequestFor(title, ReadTime::kReserved, token);
  request.mutable_job()->set_segment_seconds(absl::ToDoubleSeconds(usual_segment));
  std::unique_ptr<SegmentReader> reader(new SegmentReader(clock, reads, std::move(title), token));
  ASSIGN_OR_CO_RETURN(
      reader->seated_read_,
      co_await OpenTitleRead(reads, reader->title_, std::move(request), reader->seated_read_wake_));
  co_return reader;
}

absl::Time SegmentReader::SeatOpensAt() const { return played_out_at_ - kHlsHeadStart; }

Task<absl::StatusOr<absl::Cord>> SegmentReader::Read(Excerpt excerpt, v1::Format format,
                                                     absl::Duration plays_for) {
  const RunRequest request{{.format = format, .excerpt = std::move(excerpt)}};
  absl::StatusOr<absl::Cord> bytes = absl::UnknownError("not yet tried");
  if (SeatOpensAt() > clock_.Now()) bytes = co_await ReadInSpareTime(request, SeatOpensAt());
  if (!bytes.ok()) bytes = co_await ReadInSeat(request, plays_for);
  next_packet_ = LeadPacketsOf(request).end;
  co_return bytes;
}

Task<absl::StatusOr<absl::Cord>> SegmentReader::ReadInSeat(RunRequest request,
                                                           absl::Duration plays_for) {
  while (seat_is_busy_ || SeatOpensAt() > clock_.Now())
    co_await seat_freed_.Wait(seat_is_busy_ ? absl::InfiniteFuture() : SeatOpensAt());
  // A player that goes straight on has the last segment still to play, and the disks can use that
  // time.
  const bool goes_on = next_packet_ == LeadPacketsOf(request).begin;
  const absl::Time due =
      clock_.Now() + std::max(kHlsSeekTime, goes_on ? plays_for * 0.75 : absl::ZeroDuration());
  ASSIGN_OR_CO_RETURN(const auto run,
                      PlaybackRun::Create(title_, std::move(request), kNoTrickPlay));
  played_out_at_ = std::max(played_out_at_, clock_.Now()) + plays_for;
  // A segment is sent whole, so all of its bytes are due at once.
  wire::Demand demand = run->PlanAhead(kNoTrickPlay);
  for (wire::Span& span : *demand.mutable_spans()) {
    span.clear_from_seconds();
    span.clear_to_seconds();
  }
  seat_is_busy_ = true;
  seated_read_.bytes->Seek(std::move(demand), due);
  absl::StatusOr<absl::Cord> bytes =
      co_await PackageAll(*run, seated_read_, *seated_read_wake_, absl::InfiniteFuture());
  seat_is_busy_ = false;
  seat_freed_.Notify();
  co_return bytes;
}

Task<absl::StatusOr<absl::Cord>> SegmentReader::ReadInSpareTime(RunRequest request,
                                                                absl::Time until) {
  ASSIGN_OR_CO_RETURN(const auto run,
                      PlaybackRun::Create(title_, std::move(request), kNoTrickPlay));
  wire::OpenReadRequest job = ReadRequestFor(title_, ReadTime::kSpare, token_);
  *job.mutable_job()->mutable_demand() = run->PlanAhead(kNoTrickPlay);
  const auto wake = std::make_shared<Signal>();
  ASSIGN_OR_CO_RETURN(const OpenedRead read,
                      co_await OpenTitleRead(reads_, title_, std::move(job), wake));
  co_return co_await PackageAll(*run, read, *wake, until);
}

Task<absl::StatusOr<absl::Cord>> SegmentReader::PackageAll(PlaybackRun& run, const OpenedRead& read,
                                                           Signal& wake, absl::Time until) {
  absl::Cord bytes;
  while (!run.finished()) {
    CO_RETURN_IF_ERROR(read.seat->status());
    ASSIGN_OR_CO_RETURN(std::optional<PackagedChunk> chunk, run.Next(*read.bytes));
    if (chunk) bytes.Append(std::move(chunk->data));
    if (chunk || run.finished()) continue;
    if (clock_.Now() >= until) co_return absl::DeadlineExceededError("spare time was too slow");
    co_await wake.Wait(until);
  }
  co_return bytes;
}

}  // namespace ropewalk
