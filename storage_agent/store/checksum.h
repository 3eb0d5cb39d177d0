// Checksums of pieces and of metadata records.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "common/units.h"

namespace ropewalk {

// Returns the CRC32C of a piece. It covers which piece this is as well as its bytes, so data that
// is intact but in the wrong place, or left over from an earlier block, does not pass.
uint32_t PieceChecksum(ObjectId object, uint64_t block, uint64_t piece, absl::string_view data);

// Given a piece's `checksum`, returns its checksum after `more` has been appended to it.
uint32_t ExtendChecksum(uint32_t checksum, absl::string_view more);

inline constexpr uint32_t kDiskFormatVersion = 1;

// Returns `body` as a record: a header (magic, version, length, checksum) and the body, padded to
// whole sectors. The header is the same in every version. The checksum covers `owner`, which ties a
// journal record to its disk's id; a superblock's owner is zero.
std::string FrameRecord(absl::string_view body, uint64_t owner,
                        uint32_t version = kDiskFormatVersion);

// Returns the padded size of the record that begins with this sector, or nothing if the sector has
// no record header. Does not verify the checksum.
std::optional<uint64_t> RecordBytes(absl::string_view first_sector);

struct Record {
  uint32_t version = 0;
  std::string body;
};

// Returns the record at the front of `bytes`, or nothing if it is damaged or has another `owner`.
std::optional<Record> UnframeRecord(absl::string_view bytes, uint64_t owner);

}  // namespace ropewalk
