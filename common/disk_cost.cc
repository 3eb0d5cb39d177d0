#include "common/disk_cost.h"

#include <algorithm>
#include <utility>

#include "common/check.h"

namespace ropewalk {
namespace {

// Admission counts on this many requests in a sweep once the disk is busy enough to matter.
constexpr double kRequestsPerSweep = 16;

absl::Duration FromSeconds(double seconds) {
  return absl::Nanoseconds(static_cast<int64_t>(seconds * 1e9));
}

}  // namespace

DiskCost::DiskCost(DiskProfile profile) : profile_(std::move(profile)) {
  ROPEWALK_CHECK(profile_.capacity_bytes > 0);
  ROPEWALK_CHECK(!profile_.zone_rates.empty() && !profile_.positioning.empty());
  double seconds_per_byte = 0;
  for (const ByteRate rate : profile_.zone_rates) seconds_per_byte += 1 / rate.bytes_per_second();
  mean_rate_ =
      ByteRate::BytesPerSecond(static_cast<double>(profile_.zone_rates.size()) / seconds_per_byte);
  slowest_rate_ = *std::min_element(profile_.zone_rates.begin(), profile_.zone_rates.end());
  for (const auto& point : profile_.positioning) {
    positioning_seconds_.push_back(absl::ToDoubleSeconds(point.time));
  }
}

absl::Duration DiskCost::ServiceTime(uint64_t head, uint64_t offset, uint64_t length,
                                     bool write) const {
  const auto capacity = static_cast<double>(profile_.capacity_bytes);
  const size_t zones = profile_.zone_rates.size();
  const auto zone =
      static_cast<size_t>(static_cast<double>(offset) / capacity * static_cast<double>(zones));
  double seconds = TransferSeconds(length, profile_.zone_rates[std::min(zone, zones - 1)], write);
  if (head != offset) {
    const uint64_t distance = head > offset ? head - offset : offset - head;
    seconds += PositioningSeconds(static_cast<double>(distance) / capacity);
  }
  return FromSeconds(seconds);
}

absl::Duration DiskCost::SweepCharge(uint64_t length, bool write) const {
  const double step = PositioningSeconds(1 / kRequestsPerSweep);
  const double share_of_return = (PositioningSeconds(1) - step) / kRequestsPerSweep;
  return FromSeconds(step + share_of_return + TransferSeconds(length, mean_rate_, write));
}

absl::Duration DiskCost::WorstCase(uint64_t length) const {
  return FromSeconds(PositioningSeconds(1) +
                     TransferSeconds(length, slowest_rate_, profile_.write_factor > 1));
}

// The shortest positioning is taken for half a rotation.
double DiskCost::StreamsInARound(uint64_t block, ByteRate rate) const {
  return RoundFormula(block, rate, slowest_rate_, 2 * PositioningTime(0),
                      PositioningTime(1) - PositioningTime(0));
}

double RoundFormula(uint64_t block, ByteRate rate, ByteRate inner_rate, absl::Duration overhead,
                    absl::Duration longest_seek) {
  return std::max(0.0, absl::FDivDuration(rate.TimeFor(block) - 2 * longest_seek,
                                          inner_rate.TimeFor(block) + overhead));
}

absl::Duration DiskCost::PositioningTime(double distance) const {
  return FromSeconds(PositioningSeconds(distance));
}

DiskCost DiskCost::SlowedBy(double factor) const {
  DiskProfile slowed = profile_;
  for (ByteRate& rate : slowed.zone_rates) {
    rate = ByteRate::BytesPerSecond(rate.bytes_per_second() / factor);
  }
  for (auto& point : slowed.positioning) point.time *= factor;
  return DiskCost(std::move(slowed));
}

DiskCost DiskCost::LimitedTo(ByteRate rate) const {
  DiskProfile limited = profile_;
  for (ByteRate& zone : limited.zone_rates) zone = rate.is_zero() ? zone : std::min(zone, rate);
  return DiskCost(std::move(limited));
}

double DiskCost::PositioningSeconds(double distance) const {
  const auto& points = profile_.positioning;
  if (distance <= points.front().distance) return positioning_seconds_.front();
  for (size_t i = 1; i < points.size(); ++i) {
    if (distance > points[i].distance) continue;
    const double along =
        (distance - points[i - 1].distance) / (points[i].distance - points[i - 1].distance);
    return positioning_seconds_[i - 1] +
           along * (positioning_seconds_[i] - positioning_seconds_[i - 1]);
  }
  return positioning_seconds_.back();
}

double DiskCost::TransferSeconds(uint64_t length, ByteRate rate, bool write) const {
  return static_cast<double>(length) / rate.bytes_per_second() *
         (write ? profile_.write_factor : 1);
}

}  // namespace ropewalk
