#pragma once

#include <cstdint>

namespace ropewalk {

// K+M: a stripe has `data` members that hold the bytes and `parity` more, and any `data` of them
// give the bytes back. 1+1 is a mirror.
struct Redundancy {
  static constexpr uint32_t kMostData = 16;
  static constexpr uint32_t kMostParity = 4;

  uint32_t data = 1;
  uint32_t parity = 0;

  uint32_t members() const { return data + parity; }
  friend bool operator==(Redundancy, Redundancy) = default;
};

}  // namespace ropewalk
