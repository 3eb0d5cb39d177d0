#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include "absl/time/time.h"

namespace ropewalk::sim {

// Random numbers that depend only on a seed. The standard distributions differ between libraries,
// so a run could not be repeated with them.
class Chance {
 public:
  explicit Chance(uint64_t seed) : random_(seed) {}

  // Each of these is uniform, and leaves out its upper bound. Fraction lies between 0 and 1.
  uint64_t Below(uint64_t bound) { return random_() % bound; }
  double Fraction() { return static_cast<double>(random_() >> 11) * 0x1p-53; }
  double Between(double low, double high) { return low + (high - low) * Fraction(); }

  // Returns true once in `chances` calls, in the mean.
  bool OneIn(uint64_t chances) { return Below(chances) == 0; }

  // Returns a uniform time between zero and `longest`.
  absl::Duration UpTo(absl::Duration longest) { return Scaled(longest, Fraction()); }
  // Returns a gap between Poisson arrivals that are `mean` apart.
  absl::Duration Exponential(absl::Duration mean) { return Scaled(mean, -std::log1p(-Fraction())); }

  // Returns `time` times `factor`, in whole nanoseconds. Nothing about it is random.
  static absl::Duration Scaled(absl::Duration time, double factor) {
    return absl::Nanoseconds(
        static_cast<int64_t>(static_cast<double>(absl::ToInt64Nanoseconds(time)) * factor));
  }

 private:
  std::mt19937_64 random_;
};

}  // namespace ropewalk::sim
