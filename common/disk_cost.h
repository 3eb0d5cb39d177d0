// The one model of what a disk access costs. Admission, the planner and the schedulers all use it.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/time/time.h"
#include "common/units.h"

namespace ropewalk {

// What was measured on a disk, or read from a data sheet.
struct DiskProfile {
  struct Positioning {
    double distance = 0;  // As a fraction of the disk.
    absl::Duration time;  // The seek and the mean rotational wait.
  };

  uint64_t capacity_bytes = 0;
  std::vector<ByteRate> zone_rates;      // Sequential reads, in equal zones from offset zero.
  std::vector<Positioning> positioning;  // By rising distance; straight lines between the points.
  double write_factor = 1;               // How much longer a write takes than a read.
};

// Works out from a profile how long accesses take. Offsets and lengths are in bytes. It is an
// immutable value, and cheap to call.
class DiskCost {
 public:
  // `profile` must have a capacity, at least one zone and at least one positioning point.
  explicit DiskCost(DiskProfile profile);

  // Returns the time to move the head from the offset `head` to `offset`, and to transfer `length`.
  absl::Duration ServiceTime(uint64_t head, uint64_t offset, uint64_t length, bool write) const;

  // Returns what admission charges for a transfer whose place is unknown: one step of a sweep, and
  // the mean rate over the zones. A busy disk does make long sweeps, and zone-round-robin
  // allocation makes every title see the mean, so charging the worst seek and the slowest zone
  // would waste the disk.
  absl::Duration SweepCharge(uint64_t length, bool write) const;

  // Returns the part of SweepCharge that moves the head, which a read saves if it begins where the
  // last one ended.
  absl::Duration SweepStep() const { return SweepCharge(0, /*write=*/false); }

  // Returns the longest that a transfer can take: the longest seek, then the slowest zone.
  absl::Duration WorstCase(uint64_t length) const;

  // Returns how many streams of `rate` one sweep can bring `block` bytes each, before their
  // previous blocks are used up. This is the round formula of Ozden, Rastogi and Silberschatz, as
  // Alderman and Diallo give it.
  double StreamsInARound(uint64_t block, ByteRate rate) const;

  // Returns the seek and mean rotational wait over `distance`, which is a fraction of the disk.
  absl::Duration PositioningTime(double distance) const;

  // Returns the rate of reading the whole disk from end to end.
  ByteRate mean_rate() const { return mean_rate_; }
  const DiskProfile& profile() const { return profile_; }

  // Returns the model of this disk when everything takes `factor` times as long.
  DiskCost SlowedBy(double factor) const;

  // Returns the model of this disk on a bus that gives it at most `rate`. Zero means no limit.
  DiskCost LimitedTo(ByteRate rate) const;

 private:
  double PositioningSeconds(double distance) const;
  double TransferSeconds(uint64_t length, ByteRate rate, bool write) const;

  DiskProfile profile_;
  std::vector<double> positioning_seconds_;
  ByteRate mean_rate_;
  ByteRate slowest_rate_;
};

// As DiskCost::StreamsInARound, from a data sheet's figures. `inner_rate` is that of the slowest
// zone, and `overhead` is a whole rotation plus the time to settle.
double RoundFormula(uint64_t block, ByteRate rate, ByteRate inner_rate, absl::Duration overhead,
                    absl::Duration longest_seek);

// Returns the rate that each of `disks` disks can count on when all are busy on one bus. A rate of
// zero, which means no limit, stays zero.
inline ByteRate BusShare(ByteRate bus, size_t disks) {
  return ByteRate::BytesPerSecond(bus.bytes_per_second() / static_cast<double>(disks));
}

}  // namespace ropewalk
