// The sizes on which the planner and the disks must agree.
#pragma once

#include <cstdint>

#include <algorithm>
#include "common/units.h"

namespace ropewalk {

inline constexpr uint64_t kSectorBytes = 4 * kKiB;

// A piece is the unit of checking and of buffering: data, then its CRC32C. With the checksum beside
// the data, verifying a read costs neither a second seek nor memory that grows with the disk.
inline constexpr uint64_t kStoredPieceBytes = 64 * kKiB;
inline constexpr uint64_t kPieceBytes = kStoredPieceBytes - sizeof(uint32_t);

// A block is contiguous on one disk. At this size a hard disk spends a seventh of a visit seeking.
inline constexpr uint64_t kPiecesPerBlock = 128;
inline constexpr uint64_t kStoredBlockBytes = kPiecesPerBlock * kStoredPieceBytes;
inline constexpr uint64_t kBlockBytes = kPiecesPerBlock * kPieceBytes;

// A disk tries to lay each this many of an object's blocks one after another, so that one seek can
// serve them all. They are called a train.
inline constexpr uint64_t kBlocksInTrain = 4;

// A block can be appended to without overwriting anything only if its stored form ends where a
// sector does. These return the nearest such length of data at or below `length`, and at or above
// it.
constexpr uint64_t SectorFloor(uint64_t length) {
  return length - length % kPieceBytes % kSectorBytes;
}
constexpr uint64_t SectorCeiling(uint64_t length) {
  const uint64_t within = length % kPieceBytes;
  return length - within + std::min(RoundUp(within, kSectorBytes), kPieceBytes);
}

// Returns the disk space that a block of `length` takes, with its checksums and padding.
constexpr uint64_t StoredBytes(uint64_t length) {
  return length / kPieceBytes * kStoredPieceBytes + RoundUp(length % kPieceBytes, kSectorBytes);
}

}  // namespace ropewalk
