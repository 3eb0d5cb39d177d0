#pragma once

namespace ropewalk {

// The share of each disk's time that admission never reserves, and that the disk's queue gives to
// waiting editors however busy it is.
inline constexpr double kSpareTimeFloor = 0.03;

}  // namespace ropewalk
