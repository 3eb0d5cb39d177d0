// Checksums of pieces and of metadata records.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "common/units.h"

namespace ropewalk {

// A piece's checksum covers which piece it is as well as its bytes, so data that is sound but in
// the wrong place, or left over from an earlier block, does not pass.
uint32_t PieceChecksum(ObjectId object, uint64_t block, uint64_t piece, absl::string_view data);
// That of a piece which has grown by `more`.
uint32_t ExtendChecksum(uint32_t checksum, absl::string_view more);

inline constexpr uint32_t kDiskFormatVersion = 1;

// A record is a header (magic, version, length, checksum) and a body, padded to whole sectors. The
// header is the same in every version. `owner` ties a record to one disk; a superblock's is zero.
std::string FrameRecord(absl::string_view body, uint64_t owner,
                        uint32_t version = kDiskFormatVersion);

// The padded size of the record that begins with this sector, if it looks like one.
std::optional<uint64_t> RecordBytes(absl::string_view first_sector);

struct Record {
  uint32_t version = 0;
  std::string body;
};

// Nothing if it is damaged.
std::optional<Record> UnframeRecord(absl::string_view bytes, uint64_t owner);

}  // namespace ropewalk
