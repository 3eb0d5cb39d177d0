#include "storage_agent/device/measure.h"

#include <algorithm>
#include <numeric>
#include <random>

#include "common/block_geometry.h"
#include "common/check.h"
#include "storage_agent/device/blocking_io.h"

namespace ropewalk {
namespace {

constexpr uint64_t kMeasuredZones = 16;
constexpr uint64_t kLongestSampleBytes = 16 * kMiB;
constexpr uint64_t kSampleOpBytes = kMiB;
constexpr size_t kSampleDepth = 3;
constexpr size_t kSeeksPerDistance = 96;
constexpr absl::Duration kLongestSeekTrial = absl::Milliseconds(1500);

// The mean of the times, with the slowest few cut down to the rest: one stall of the machine must
// not cost the disk part of its capacity for good.
absl::Duration RobustMean(std::vector<absl::Duration> times) {
  std::sort(times.begin(), times.end());
  const absl::Duration cap = times[times.size() * 9 / 10];
  absl::Duration total;
  for (const absl::Duration time : times) total += std::min(time, cap);
  return total / static_cast<int64_t>(times.size());
}

class DiskProfiler {
 public:
  DiskProfiler(Device& device, const Clock& clock, uint64_t begin, uint64_t end)
      : device_(device),
        clock_(clock),
        begin_(begin),
        zone_bytes_(RoundDown((end - begin) / kMeasuredZones, kSectorBytes)),
        sample_bytes_(std::clamp(RoundDown(zone_bytes_ / 4, kSampleOpBytes), kSampleOpBytes,
                                 kLongestSampleBytes)) {
    std::generate_n(buffer_.data(), kSampleOpBytes, [&] { return static_cast<char>(random_()); });
  }

  absl::StatusOr<DiskProfile> Run(bool may_write) {
    std::vector<absl::Duration> writes = {absl::ZeroDuration()};
    if (may_write) {
      ASSIGN_OR_RETURN(writes, TimeZones(DeviceOp::Kind::kWrite));
      RETURN_IF_ERROR(FlushDevice(device_));
    }
    // The better of two passes: noise only ever adds time.
    ASSIGN_OR_RETURN(std::vector<absl::Duration> reads, TimeZones(DeviceOp::Kind::kRead));
    ASSIGN_OR_RETURN(const std::vector<absl::Duration> again, TimeZones(DeviceOp::Kind::kRead));

    DiskProfile profile{.capacity_bytes = device_.size_bytes()};
    for (size_t zone = 0; zone < kMeasuredZones; ++zone) {
      reads[zone] = std::max(std::min(reads[zone], again[zone]), absl::Microseconds(1));
      profile.zone_rates.push_back(ByteRate::BytesPerSecond(static_cast<double>(sample_bytes_) /
                                                            absl::ToDoubleSeconds(reads[zone])));
    }
    // A write cache can make writes look faster than the platter, but not for long.
    profile.write_factor = std::max(1.0, absl::FDivDuration(RobustMean(writes), RobustMean(reads)));

    absl::Duration longest;
    for (const uint64_t zones_apart : {0, 1, 4, 15}) {
      ASSIGN_OR_RETURN(const absl::Duration time, TimeSeeks(zones_apart));
      longest = std::max(longest, time);
      const uint64_t distance = zones_apart == 0 ? sample_bytes_ / 3 : zones_apart * zone_bytes_;
      profile.positioning.push_back(
          {static_cast<double>(distance) / static_cast<double>(device_.size_bytes()), longest});
    }
    return profile;
  }

 private:
  uint64_t SampleStart(uint64_t zone) const {
    return begin_ + zone * zone_bytes_ + RoundDown((zone_bytes_ - sample_bytes_) / 2, kSectorBytes);
  }

  absl::StatusOr<absl::Duration> Time(std::vector<DeviceOp> ops) {
    const absl::Time start = clock_.Now();
    RETURN_IF_ERROR(RunOps(device_, std::move(ops), kSampleDepth));
    return clock_.Now() - start;
  }

  DeviceOp Sector(DeviceOp::Kind kind, uint64_t offset) const {
    return {kind, 0, offset, {{buffer_.data(), kSectorBytes}}};
  }

  absl::StatusOr<std::vector<absl::Duration>> TimeZones(DeviceOp::Kind kind) {
    std::vector<absl::Duration> times;
    for (uint64_t zone = 0; zone < kMeasuredZones; ++zone) {
      // The sector before the sample brings the head there, so that no seek is timed.
      RETURN_IF_ERROR(Time({Sector(kind, SampleStart(zone) - kSectorBytes)}).status());
      std::vector<DeviceOp> ops;
      for (uint64_t at = 0; at < sample_bytes_; at += kSampleOpBytes) {
        ops.push_back({kind, 0, SampleStart(zone) + at, {buffer_.span()}});
      }
      ASSIGN_OR_RETURN(times.emplace_back(), Time(std::move(ops)));
    }
    return times;
  }

  absl::StatusOr<absl::Duration> TimeSeeks(uint64_t zones_apart) {
    const absl::Time give_up = clock_.Now() + kLongestSeekTrial;
    std::vector<absl::Duration> times;
    for (uint64_t i = 0; i <= kSeeksPerDistance && (i < 8 || clock_.Now() < give_up); ++i) {
      const uint64_t offset = SampleStart(i % 2 * zones_apart) +
                              random_() % (sample_bytes_ / kSectorBytes) * kSectorBytes;
      ASSIGN_OR_RETURN(const absl::Duration time, Time({Sector(DeviceOp::Kind::kRead, offset)}));
      if (i > 0) times.push_back(time);
    }
    return RobustMean(std::move(times));
  }

  Device& device_;
  const Clock& clock_;
  const uint64_t begin_;
  const uint64_t zone_bytes_;
  const uint64_t sample_bytes_;
  SectorBuffer buffer_{kSampleOpBytes};
  std::mt19937_64 random_{1};
};

}  // namespace

absl::StatusOr<DiskProfile> MeasureDisk(Device& device, const Clock& clock, uint64_t begin,
                                        uint64_t end) {
  return DiskProfiler(device, clock, begin, end).Run(/*may_write=*/true);
}

absl::StatusOr<DiskProfile> MeasureDiskByReading(Device& device, const Clock& clock) {
  return DiskProfiler(device, clock, 0, device.size_bytes()).Run(/*may_write=*/false);
}

}  // namespace ropewalk
