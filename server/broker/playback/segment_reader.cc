#include "server/broker/playback/segment_reader.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "common/check.h"
#include "server/media/hls/playlists.h"

namespace ropewalk {
namespace {

// A viewer may seek in the seat until this much playing time has been charged ahead. Further seeks,
// as when scrubbing, are served in spare time until the charge has run down.
constexpr absl::Duration kSeekAllowance = absl::Seconds(12);
// The longest that admission makes a stream wait for its start.
constexpr absl::Duration kLatestStart = absl::Milliseconds(1500);

// Until a segment is needed this soon, it is packaged only if the processor has time to spare.
constexpr absl::Duration kSurelyPackagedAhead = absl::Seconds(2);
constexpr absl::Duration kSpareProcessorPoll = absl::Milliseconds(100);

absl::StatusOr<absl::Cord> PackageWhole(Packager& packager, absl::Cord bytes) {
  packager.Feed(std::move(bytes));
  absl::Cord packaged;
  while (!packager.finished()) {
    ASSIGN_OR_RETURN(std::optional<PackagedChunk> chunk, packager.Next());
    if (!chunk && !packager.finished())
      return absl::InternalError("the packager wants more than it asked for");
    if (chunk) packaged.Append(std::move(chunk->data));
  }
  return packaged;
}

absl::Cord ZerosFor(const std::vector<Fetch>& fetches) {
  absl::Cord zeros;
  for (const Fetch& fetch : fetches) zeros.Append(std::string(fetch.length, '\0'));
  return zeros;
}

// A player that begins at the title's start asks for the header first, if the segments have one.
std::optional<hls::MediaFile> HeaderToReadBefore(size_t first_segment,
                                                 const hls::Segmenter& segmenter) {
  std::optional<hls::MediaFile> header =
      hls::FindMediaFile(hls::kMediaHeader, segmenter, /*for_libav=*/false);
  if (first_segment > 0 || segmenter.segments() == 0 || !header ||
      hls::NeedsNoBytes(*header, segmenter.index()))
    return std::nullopt;
  return header;
}

}  // namespace

SegmentReader::SegmentReader(const Clock& clock, ReadOpener& reads, PlayableTitle title,
                             const hls::Segmenter& segmenter, size_t first_segment, uint64_t token)
    : clock_(clock),
      reads_(reads),
      title_(std::move(title)),
      segmenter_(segmenter),
      token_(token),
      plan_(segmenter, title_.index, HeaderToReadBefore(first_segment, segmenter), first_segment) {}

Task<absl::StatusOr<std::unique_ptr<SegmentReader>>> SegmentReader::Open(
    const Clock& clock, ReadOpener& reads, PlayableTitle title, const hls::Segmenter& segmenter,
    size_t first_segment, uint64_t token) {
  wire::OpenReadRequest request = ReadRequestFor(title, ReadTime::kReserved, token);
  std::unique_ptr<SegmentReader> reader(
      new SegmentReader(clock, reads, std::move(title), segmenter, first_segment, token));
  request.mutable_job()->set_reads_early(true);
  // Planning for a crowd that will be refused would take the processor from those who play.
  if (!reads.IsTooBusyFor(request.job()))
    *request.mutable_job()->mutable_demand() = reader->plan_.PlanAhead();
  ASSIGN_OR_CO_RETURN(reader->read_, co_await OpenTitleRead(reads, reader->title_,
                                                            std::move(request), reader->wake_));
  co_return reader;
}

Task<absl::StatusOr<absl::Cord>> SegmentReader::Read(hls::MediaFile file) {
  ASSIGN_OR_CO_RETURN(const auto packager, PackagerOf(file, segmenter_.format(), title_.index));
  absl::StatusOr<absl::Cord> bytes;
  if (hls::NeedsNoBytes(file, *title_.index)) {
    bytes = ZerosFor(packager->outline().fetches);
  } else {
    while (is_busy_) co_await turn_ended_.Wait();
    is_busy_ = true;
    bytes = co_await FetchFile(file, clock_.Now());
    is_busy_ = false;
    turn_ended_.Notify();
  }
  CO_RETURN_IF_ERROR(bytes.status());
  ASSIGN_OR_CO_RETURN(absl::Cord packaged, PackageWhole(*packager, *std::move(bytes)));
  co_return hls::FinishMediaFile(file, segmenter_.format(), std::move(packaged));
}

SegmentPlan SegmentReader::PlanFrom(const hls::MediaFile& file) const {
  if (file.segment) return {segmenter_, title_.index, std::nullopt, file.segment};
  return {segmenter_, title_.index, file, std::nullopt};
}

void SegmentReader::ExtendPlan() {
  const std::optional<absl::Time> origin = read_.bytes->origin();
  if (!origin) return;
  const wire::Demand more = plan_.PlanAhead();
  if (!more.spans().empty()) read_.bytes->Extend(more, *origin);
}

Task<absl::StatusOr<absl::Cord>> SegmentReader::FetchFile(const hls::MediaFile& file,
                                                          absl::Time asked_at) {
  // A recording may have gained the very segment that is asked for.
  if (!plan_.IsNext(file) && title_.live != nullptr) ExtendPlan();
  if (!plan_.IsNext(file)) {
    const absl::Time may_seek_at = seeks_paid_at_ - kSeekAllowance;
    if (may_seek_at > asked_at) {
      absl::StatusOr<absl::Cord> bytes = co_await FetchInSpareTime(file, may_seek_at);
      if (bytes.ok()) co_return bytes;
      co_await Sleep(may_seek_at - clock_.Now());
      asked_at = clock_.Now();
    }
    seeks_paid_at_ = std::max(seeks_paid_at_, clock_.Now()) + file.plays_for;
    plan_ = PlanFrom(file);
    viewer_.reset();
    read_.bytes->Seek(plan_.PlanAhead(), std::nullopt);
  }
  if (file.segment && viewer_) co_await AwaitProcessor(segmenter_.BytesOf(file.excerpt));
  co_return co_await FetchNextOfPlan(file.segment.has_value(), asked_at);
}

// Players that fill their buffers all at once would otherwise delay those that are starting.
Task<> SegmentReader::AwaitProcessor(uint64_t bytes) {
  const absl::Time latest = viewer_.value().NeededAt(plan_.next_plays_at()) - kSurelyPackagedAhead;
  while (clock_.Now() < latest && !read_.seat->TryWorkAhead(bytes))
    co_await Sleep(kSpareProcessorPoll);
}

Task<absl::StatusOr<absl::Cord>> SegmentReader::FetchNextOfPlan(bool is_segment,
                                                                absl::Time asked_at) {
  for (;; co_await wake_->Wait()) {
    CO_RETURN_IF_ERROR(seat().status());
    if (plan_.Collect(*read_.bytes)) break;
  }
  if (is_segment && !viewer_) {
    // The viewer begins to play when it has this segment. Were that too soon, the next would be
    // late.
    const absl::Time earliest =
        read_.bytes->origin().value_or(absl::InfinitePast()) - SegmentPlan::kEarliestStart;
    if (earliest > clock_.Now()) co_await Sleep(earliest - clock_.Now());
    if (ViewerClock(asked_at + kLatestStart)
            .RecordDelivery(absl::ZeroDuration(), asked_at, clock_.Now()))
      read_.seat->ReportLateDelivery();
    viewer_.emplace(clock_.Now() - plan_.next_plays_at());
  } else if (is_segment && viewer_->RecordDelivery(plan_.next_plays_at(), asked_at, clock_.Now())) {
    read_.seat->ReportLateDelivery();
  }
  absl::Cord bytes = plan_.Pop();
  ExtendPlan();
  co_return bytes;
}

Task<absl::StatusOr<absl::Cord>> SegmentReader::FetchInSpareTime(const hls::MediaFile& file,
                                                                 absl::Time until) {
  SegmentPlan alone(segmenter_, title_.index, file, std::nullopt);
  wire::OpenReadRequest request = ReadRequestFor(title_, ReadTime::kSpare, token_);
  *request.mutable_job()->mutable_demand() = alone.PlanAhead();
  const auto wake = std::make_shared<Signal>();
  ASSIGN_OR_CO_RETURN(const OpenedRead read,
                      co_await OpenTitleRead(reads_, title_, std::move(request), wake));
  for (;; co_await wake->Wait(until)) {
    CO_RETURN_IF_ERROR(read.seat->status());
    if (alone.Collect(*read.bytes)) co_return alone.Pop();
    if (clock_.Now() >= until) co_return absl::DeadlineExceededError("spare time was too slow");
  }
}

}  // namespace ropewalk
