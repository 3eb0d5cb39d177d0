#include "mediator/admission/visit_length.h"

#include <algorithm>

namespace ropewalk {
namespace {

// A disk whose seek takes less than this part of a block's transfer gains little by long visits.
constexpr double kCheapSeekPart = 0.08;
// Short visits cost the processor more, so they are kept for crowds that hold this much memory.
constexpr auto kHeldBytesOfCrowd = static_cast<double>(kGiB);
// Jobs in spare time read trains only while they hold less than this part of their memory.
constexpr double kMemoryPartForSpareTrains = 0.1;

}  // namespace

VisitLength ChooseVisitLength(const ClientJob& job, const DiskCost& cost,
                              const Crowding& crowding) {
  if (IsWrite(job.request_class)) return VisitLength::kBlock;
  const bool timed = HasDeadline(job.request_class);
  const auto memory_ratio_with = [&](VisitLength length) {
    return (crowding.memory_held_bytes + static_cast<double>(BufferBytes(job, length))) /
           std::max(crowding.memory_capacity_bytes, 1.0);
  };
  const double disks_rate =
      cost.mean_rate().bytes_per_second() * static_cast<double>(job.layout.disks.size());
  const double disk_ratio = crowding.disk_ratio + job.rate.bytes_per_second() / disks_rate;

  if (cost.SweepStep() <= cost.mean_rate().TimeFor(kStoredBlockBytes) * kCheapSeekPart) {
    const bool lacks_memory = timed && crowding.memory_held_bytes > kHeldBytesOfCrowd &&
                              memory_ratio_with(VisitLength::kBlock) > disk_ratio;
    return lacks_memory ? VisitLength::kShort : VisitLength::kBlock;
  }
  if (!CanReadInTrains(job) ||
      memory_ratio_with(VisitLength::kTrainSoon) > (timed ? disk_ratio : kMemoryPartForSpareTrains))
    return VisitLength::kBlock;
  return crowding.in_rush ? VisitLength::kTrainLater : VisitLength::kTrainSoon;
}

}  // namespace ropewalk
