#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <random>
#include <string>

namespace ropewalk {

// Numbers that depend only on a seed.
class Dice {
 public:
  explicit Dice(uint64_t seed) : seed_(seed), random_(seed) {}

  uint64_t seed() const { return seed_; }
  uint64_t Below(uint64_t bound) { return random_() % bound; }
  int64_t Between(int64_t low, int64_t high) {
    return low + static_cast<int64_t>(Below(high - low + 1));
  }
  bool OneIn(uint64_t chances) { return Below(chances) == 0; }

  std::string Bytes(size_t length) {
    std::string bytes(length, '\0');
    for (char& byte : bytes) byte = static_cast<char>(random_());
    return bytes;
  }

 private:
  uint64_t seed_;
  std::mt19937_64 random_;
};

// Calls `check(Dice&)` for `count` seeds in a row, and stops at the first that fails, naming it.
// The first seed is zero, or that of --gtest_random_seed.
template <typename Check>
void ForSeeds(int count, Check check) {
  const int first = GTEST_FLAG_GET(random_seed);
  for (int seed = first; seed < first + count && !testing::Test::HasFailure(); ++seed) {
    SCOPED_TRACE("replay with --gtest_random_seed=" + std::to_string(seed));
    Dice dice(seed);
    check(dice);
  }
}

}  // namespace ropewalk
