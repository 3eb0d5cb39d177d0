#include "storage_agent/device/measure.h"

#include <algorithm>
#include <array>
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
constexpr uint64_t kLargestCacheBytes = kGiB;
constexpr uint64_t kWidestSeekAreaBytes = 64 * kMiB;
constexpr std::array<uint64_t, 4> kZonesApart = {0, 1, 4, 15};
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

// What is measured where in each zone. Offsets count from the zone's start.
struct ZoneLayout {
  uint64_t filler_bytes = 0;  // These come first, and serve only to fill the drive's cache.
  uint64_t sample_bytes = 0;
  std::array<uint64_t, 2> samples = {};  // One for each pass of reads.
  uint64_t seek_area = 0;
  uint64_t seek_area_bytes = 0;
};

// One sample serves every purpose, which is quick.
ZoneLayout SmallZoneLayout(uint64_t zone_bytes) {
  const uint64_t bytes =
      std::clamp(RoundDown(zone_bytes / 4, kSampleOpBytes), kSampleOpBytes, kLongestSampleBytes);
  const uint64_t start = RoundDown((zone_bytes - bytes) / 2, kSectorBytes);
  return {0, bytes, {start, start}, start, bytes};
}

// Nothing overlaps. The first pass reads the later sample, so that what the drive reads ahead is
// not the second pass's.
ZoneLayout LargeZoneLayout(uint64_t zone_bytes) {
  const uint64_t bytes = std::min(RoundDown(zone_bytes / 8, kSampleOpBytes), kLongestSampleBytes);
  const uint64_t filler = std::min(kLargestCacheBytes / kMeasuredZones, zone_bytes - 3 * bytes);
  // The gap keeps the sector before the samples out of the cache, so that reading it moves the
  // head.
  const uint64_t start =
      std::max(filler + kSampleOpBytes, RoundDown(zone_bytes / 2, kSectorBytes) - bytes);
  const uint64_t seek_area = start + 2 * bytes;
  return {filler,
          bytes,
          {start + bytes, start},
          seek_area,
          std::min(zone_bytes - seek_area, kWidestSeekAreaBytes)};
}

class DiskProfiler {
 public:
  DiskProfiler(Device& device, const Clock& clock, uint64_t begin, uint64_t end,
               const StoredRanges& stored)
      : device_(device),
        clock_(clock),
        stored_(stored),
        begin_(begin),
        zone_bytes_(RoundDown((end - begin) / kMeasuredZones, kSectorBytes)),
        evicts_(IsLargeEnoughToEvictCache(end - begin)),
        layout_(evicts_ ? LargeZoneLayout(zone_bytes_) : SmallZoneLayout(zone_bytes_)) {
    std::generate_n(written_.data(), kSampleOpBytes, [&] { return static_cast<char>(random_()); });
    for (const uint64_t zones_apart : kZonesApart) seeks_.push_back(ChooseSeeks(zones_apart));
  }

  absl::StatusOr<DiskProfile> Run() {
    ASSIGN_OR_RETURN(const std::vector<absl::Duration> writes,
                     TimeZones(Access::kWriteFree, layout_.samples[0]));
    if (evicts_) {
      RETURN_IF_ERROR(TimeZones(Access::kWriteFree, layout_.samples[1]).status());
      RETURN_IF_ERROR(WriteSeekTargets());
      RETURN_IF_ERROR(FillCache());
    }
    if (has_written_) RETURN_IF_ERROR(FlushDevice(device_));
    // The better of two passes: noise only ever adds time.
    ASSIGN_OR_RETURN(std::vector<absl::Duration> reads,
                     TimeZones(Access::kRead, layout_.samples[0]));
    ASSIGN_OR_RETURN(const std::vector<absl::Duration> again,
                     TimeZones(Access::kRead, layout_.samples[1]));

    DiskProfile profile{.capacity_bytes = device_.size_bytes()};
    for (size_t zone = 0; zone < kMeasuredZones; ++zone) {
      reads[zone] = std::max(std::min(reads[zone], again[zone]), absl::Microseconds(1));
      profile.zone_rates.push_back(ByteRate::BytesPerSecond(
          static_cast<double>(layout_.sample_bytes) / absl::ToDoubleSeconds(reads[zone])));
    }
    // A write cache can make writes look faster than the platter, but not for long.
    if (stored_.empty()) {
      profile.write_factor =
          std::max(1.0, absl::FDivDuration(RobustMean(writes), RobustMean(reads)));
    }

    absl::Duration longest;
    for (size_t i = 0; i < kZonesApart.size(); ++i) {
      ASSIGN_OR_RETURN(const absl::Duration time, TimeSeeks(seeks_[i]));
      longest = std::max(longest, time);
      const uint64_t distance =
          kZonesApart[i] == 0 ? layout_.seek_area_bytes / 3 : kZonesApart[i] * zone_bytes_;
      profile.positioning.push_back(
          {static_cast<double>(distance) / static_cast<double>(device_.size_bytes()), longest});
    }
    return profile;
  }

 private:
  enum class Access {
    kRead,
    kWriteFree,            // Passes over what is stored.
    kWriteFreeReadStored,  // Takes every byte through the drive's cache, even in a sparse file.
  };

  uint64_t ZoneStart(uint64_t zone) const { return begin_ + zone * zone_bytes_; }

  // Returns the offsets of sectors that lie in two zones by turns.
  std::vector<uint64_t> ChooseSeeks(uint64_t zones_apart) {
    std::vector<uint64_t> offsets(kSeeksPerDistance + 1);
    for (size_t i = 0; i < offsets.size(); ++i) {
      offsets[i] = ZoneStart(i % 2 * zones_apart) + layout_.seek_area +
                   random_() % (layout_.seek_area_bytes / kSectorBytes) * kSectorBytes;
    }
    return offsets;
  }

  // Returns the ops that make this access to `bytes` at `offset`. Every write is made here.
  std::vector<DeviceOp> OpsFor(Access access, uint64_t offset, uint64_t bytes) {
    std::vector<DeviceOp> ops;
    for (const uint64_t end = offset + bytes; offset < end;) {
      uint64_t until = std::min(end, offset + kSampleOpBytes);
      bool writes = false;
      if (access != Access::kRead) {
        const auto next = stored_.upper_bound(offset);
        writes = next == stored_.begin() || std::prev(next)->second <= offset;
        if (!writes) until = std::min(until, std::prev(next)->second);
        if (next != stored_.end()) until = std::min(until, next->first);
      }
      if (writes) {
        ops.push_back({DeviceOp::Kind::kWrite, 0, offset, {{written_.data(), until - offset}}});
        has_written_ = true;
      } else if (access != Access::kWriteFree) {
        ops.push_back({DeviceOp::Kind::kRead, 0, offset, {{read_.data(), until - offset}}});
      }
      offset = until;
    }
    return ops;
  }

  absl::StatusOr<absl::Duration> Time(Access access, uint64_t offset, uint64_t bytes) {
    std::vector<DeviceOp> ops = OpsFor(access, offset, bytes);
    const absl::Time start = clock_.Now();
    RETURN_IF_ERROR(RunOps(device_, std::move(ops), kSampleDepth));
    return clock_.Now() - start;
  }

  absl::Status WriteSeekTargets() {
    std::vector<uint64_t> offsets;
    for (const std::vector<uint64_t>& trial : seeks_)
      offsets.insert(offsets.end(), trial.begin(), trial.end());
    std::ranges::sort(offsets);
    for (const uint64_t offset : offsets)
      RETURN_IF_ERROR(Time(Access::kWriteFree, offset, kSectorBytes).status());
    return absl::OkStatus();
  }

  absl::Status FillCache() {
    // Samples that are still waiting to be written could not be evicted.
    if (has_written_) RETURN_IF_ERROR(FlushDevice(device_));
    for (uint64_t zone = 0; zone < kMeasuredZones; ++zone) {
      RETURN_IF_ERROR(
          Time(Access::kWriteFreeReadStored, ZoneStart(zone), layout_.filler_bytes).status());
    }
    return absl::OkStatus();
  }

  // Returns the time of an access to the sample at the offset `sample` of each zone.
  absl::StatusOr<std::vector<absl::Duration>> TimeZones(Access access, uint64_t sample) {
    std::vector<absl::Duration> times;
    for (uint64_t zone = 0; zone < kMeasuredZones; ++zone) {
      // The sector before the sample brings the head there, so that no seek is timed.
      const uint64_t start = ZoneStart(zone) + sample;
      RETURN_IF_ERROR(Time(access, start - kSectorBytes, kSectorBytes).status());
      ASSIGN_OR_RETURN(times.emplace_back(), Time(access, start, layout_.sample_bytes));
    }
    return times;
  }

  absl::StatusOr<absl::Duration> TimeSeeks(const std::vector<uint64_t>& offsets) {
    const absl::Time give_up = clock_.Now() + kLongestSeekTrial;
    std::vector<absl::Duration> times;
    for (size_t i = 0; i < offsets.size() && (i < 8 || clock_.Now() < give_up); ++i) {
      ASSIGN_OR_RETURN(const absl::Duration time, Time(Access::kRead, offsets[i], kSectorBytes));
      if (i > 0) times.push_back(time);
    }
    return RobustMean(std::move(times));
  }

  Device& device_;
  const Clock& clock_;
  const StoredRanges& stored_;
  const uint64_t begin_;
  const uint64_t zone_bytes_;
  const bool evicts_;
  const ZoneLayout layout_;
  std::vector<std::vector<uint64_t>> seeks_;  // For each of kZonesApart.
  SectorBuffer written_{kSampleOpBytes};
  SectorBuffer read_{kSampleOpBytes};
  bool has_written_ = false;
  std::mt19937_64 random_{1};
};

}  // namespace

bool IsLargeEnoughToEvictCache(uint64_t bytes) { return bytes > kLargestCacheBytes; }

absl::StatusOr<DiskProfile> MeasureDisk(Device& device, const Clock& clock, uint64_t begin,
                                        uint64_t end) {
  return MeasureDiskInUse(device, clock, begin, end, {});
}

absl::StatusOr<DiskProfile> MeasureDiskInUse(Device& device, const Clock& clock, uint64_t begin,
                                             uint64_t end, const StoredRanges& stored) {
  return DiskProfiler(device, clock, begin, end, stored).Run();
}

absl::StatusOr<DiskProfile> MeasureDiskByReading(Device& device, const Clock& clock) {
  return MeasureDiskInUse(device, clock, 0, device.size_bytes(), {{0, device.size_bytes()}});
}

}  // namespace ropewalk
