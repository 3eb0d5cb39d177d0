#include "mediator/planning/demand.h"

#include <algorithm>
#include <utility>

namespace ropewalk {

Demand::Demand(std::vector<Span> spans, uint64_t held_bytes)
    : spans_(std::move(spans)), held_bytes_(held_bytes) {
  positions_.reserve(spans_.size());
  for (const Span& span : spans_) {
    positions_.push_back(total_bytes_);
    total_bytes_ += span.length;
  }
}

Demand Demand::AtRate(uint64_t offset, uint64_t length, ByteRate rate) {
  if (length == 0) return {};
  return Demand({{offset, length, 0, absl::ToDoubleSeconds(rate.TimeFor(length))}});
}

absl::Duration Demand::TimeAt(uint64_t position) const {
  if (spans_.empty()) return absl::ZeroDuration();
  if (position >= total_bytes_) return absl::Seconds(spans_.back().to_seconds);
  const auto index = std::ranges::upper_bound(positions_, position) - positions_.begin() - 1;
  const Span& span = spans_[index];
  const double along =
      static_cast<double>(position - positions_[index]) / static_cast<double>(span.length);
  return absl::Seconds(span.from_seconds + along * (span.to_seconds - span.from_seconds));
}

uint64_t Demand::PositionAt(absl::Duration time) const {
  const double seconds = absl::ToDoubleSeconds(time);
  const auto span = std::ranges::upper_bound(spans_, seconds, {}, &Span::to_seconds);
  if (span == spans_.end()) return total_bytes_;
  const uint64_t before = positions_[span - spans_.begin()];
  if (seconds <= span->from_seconds) return before;
  const double along = (seconds - span->from_seconds) / (span->to_seconds - span->from_seconds);
  return before + static_cast<uint64_t>(along * static_cast<double>(span->length));
}

uint64_t Demand::PeakBytes(absl::Duration period) const {
  const double seconds = absl::ToDoubleSeconds(period);
  uint64_t peak = 0;
  for (size_t first = 0, last = 0; first < spans_.size(); ++first) {
    const double until = spans_[first].from_seconds + seconds;
    while (last < spans_.size() && spans_[last].to_seconds <= until) ++last;
    if (last == spans_.size()) return std::max(peak, total_bytes_ - positions_[first]);
    const Span& cut = spans_[last];
    const double along = until <= cut.from_seconds
                             ? 0
                             : (until - cut.from_seconds) / (cut.to_seconds - cut.from_seconds);
    const auto part = static_cast<uint64_t>(along * static_cast<double>(cut.length));
    peak = std::max(peak, positions_[last] + part - positions_[first]);
  }
  return peak;
}

}  // namespace ropewalk
