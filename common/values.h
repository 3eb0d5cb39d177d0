// Rates, sizes and redundancies as people write them, on command lines, in URLs and in settings.
// The parsers fail with INVALID_ARGUMENT and an example of what is wanted. Thread-safe.
//
// This header also brings in the other values that people write: names.h and times.h.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/names.h"
#include "common/redundancy.h"
#include "common/times.h"
#include "common/units.h"

namespace ropewalk {

// Parses a rate such as "8Mbit", "1.5 Mbit/s", "500kbps" or "20MB". It must say bits or bytes, and
// be at least a byte a second.
absl::StatusOr<ByteRate> ParseRate(absl::string_view text);

// Parses a number of bytes such as "64KiB", "8GB" or "4096". A lone "K", "M", "G" or "T" is binary,
// as in truncate(1).
absl::StatusOr<uint64_t> ParseSize(absl::string_view text);

// Parses the numbers of data and parity members, written as "4+1".
absl::StatusOr<Redundancy> ParseRedundancy(absl::string_view text);

// Return text for people, such as "19.4 Mbit/s", "1.0 MiB" and "4+1".
std::string FormatRate(ByteRate rate);
std::string FormatSize(uint64_t bytes);
std::string FormatRedundancy(Redundancy redundancy);

}  // namespace ropewalk
