// Sizes, rates and identities, each with a type or a name that says what it counts.
#pragma once

#include <compare>
#include <cstdint>
#include <string>

#include "absl/time/time.h"

namespace ropewalk {

inline constexpr uint64_t kKiB = 1024;
inline constexpr uint64_t kMiB = 1024 * kKiB;
inline constexpr uint64_t kGiB = 1024 * kMiB;

constexpr uint64_t DivideRoundingUp(uint64_t value, uint64_t unit) {
  return value / unit + (value % unit != 0 ? 1 : 0);
}
constexpr uint64_t RoundUp(uint64_t value, uint64_t unit) {
  return DivideRoundingUp(value, unit) * unit;
}
constexpr uint64_t RoundDown(uint64_t value, uint64_t unit) { return value - value % unit; }

// A data rate. The default is zero.
class ByteRate {
 public:
  constexpr ByteRate() = default;
  static constexpr ByteRate BytesPerSecond(double bytes) { return ByteRate(bytes); }
  static constexpr ByteRate BitsPerSecond(double bits) { return ByteRate(bits / 8); }

  constexpr double bytes_per_second() const { return bytes_per_second_; }
  constexpr double bits_per_second() const { return bytes_per_second_ * 8; }
  constexpr bool is_zero() const { return bytes_per_second_ == 0; }

  // Returns how long `bytes` take at this rate. If the rate is zero, that is infinite.
  absl::Duration TimeFor(uint64_t bytes) const {
    return absl::Seconds(static_cast<double>(bytes) / bytes_per_second_);
  }

  // Returns how many whole bytes pass in `time`, which must be finite and not negative.
  uint64_t BytesIn(absl::Duration time) const {
    return static_cast<uint64_t>(bytes_per_second_ * absl::ToDoubleSeconds(time));
  }

  friend constexpr auto operator<=>(ByteRate, ByteRate) = default;

 private:
  explicit constexpr ByteRate(double bytes) : bytes_per_second_(bytes) {}
  double bytes_per_second_ = 0;
};

// Identities are distinct types, so that one kind cannot be passed for another.
enum class ClusterId : uint64_t {};
enum class DiskId : uint64_t {};
enum class JobId : uint64_t {};
enum class ObjectId : uint64_t {};

// Returns an identity as the plain number that a message carries.
template <typename Id>
constexpr uint64_t Raw(Id id) {
  return static_cast<uint64_t>(id);
}

// Returns sixteen hexadecimal digits, which is how disks, objects and clusters are shown to people.
std::string HexId(uint64_t id);

// Returns a new identity from the system's entropy. It is never zero.
uint64_t RandomId();

}  // namespace ropewalk
