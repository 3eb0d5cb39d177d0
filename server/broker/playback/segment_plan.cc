#include "server/broker/playback/segment_plan.h"

#include <algorithm>

namespace ropewalk {
namespace {

// When less than the first of these is planned, the plan is extended to the second. Admission
// knows only what is planned, so this reaches beyond the time when a stream changes to trains.
constexpr absl::Duration kLeastPlanned = absl::Seconds(100);
constexpr absl::Duration kMostPlanned = absl::Seconds(160);
// A segment that has been read must still be packaged and sent.
constexpr absl::Duration kPackagingTime = absl::Milliseconds(100);

}  // namespace

absl::StatusOr<std::unique_ptr<Packager>> PackagerOf(const hls::MediaFile& file, v1::Format format,
                                                     std::shared_ptr<const MediaIndex> index) {
  return Packager::Create(std::move(index), {.format = format, .excerpt = file.excerpt});
}

wire::Demand SegmentPlan::PlanAhead() {
  wire::Demand demand;
  if (first_) Add(*std::exchange(first_, std::nullopt), demand);
  const absl::Duration from = planned_.empty() ? planned_until_ : next_plays_at();
  if (!next_segment_ || planned_until_ - from >= kLeastPlanned) return demand;
  for (size_t& number = *next_segment_;
       number < segmenter_->segments() && planned_until_ - from < kMostPlanned; ++number) {
    if (!segmenter_->IsEmpty(number) &&
        !Add(hls::SegmentFile(number, *segmenter_, /*for_libav=*/false), demand))
      break;
    planned_until_ += segmenter_->DurationOf(number);
  }
  return demand;
}

bool SegmentPlan::Add(const hls::MediaFile& file, wire::Demand& demand) {
  if (segmenter_->BytesOf(file.excerpt) > hls::kLargestFileBytes) return false;
  auto fetches = Packager::FetchesOfExcerpt(
      *index_, {.format = segmenter_->format(), .excerpt = file.excerpt});
  if (!fetches.ok()) return false;
  planned_.push_back({file.excerpt.tracks, *std::move(fetches), planned_until_});
  const absl::Duration due =
      std::max(planned_until_ - kEarliestStart - kPackagingTime, absl::ZeroDuration());
  queue_.Add(planned_.back().fetches, due, demand);
  return true;
}

absl::Cord SegmentPlan::Pop() {
  absl::Cord bytes = queue_.Pop(planned_.front().fetches);
  planned_.pop_front();
  return bytes;
}

}  // namespace ropewalk
