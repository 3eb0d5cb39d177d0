// What the parsers in values.cc and times.cc share.
#pragma once

#include <optional>

#include "absl/status/status.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/names.h"

namespace ropewalk {

// The largest number that is accepted. It fits in an int64_t.
inline constexpr double kLargestValue = 1e18;

// Parses plain digits with at most one point: no sign, exponent, "inf" or hexadecimal. Returns
// nothing for any other text, or for a number above kLargestValue.
inline std::optional<double> ParseDecimal(absl::string_view text) {
  double value = 0;
  if (text.find_first_not_of("0123456789.") != absl::string_view::npos ||
      !absl::SimpleAtod(text, &value) || value > kLargestValue) {
    return std::nullopt;
  }
  return value;
}

// Returns INVALID_ARGUMENT, saying that `text` is not a `kind` and showing `examples` of one.
inline absl::Status UnreadableValueError(const char* kind, absl::string_view text,
                                         const char* examples) {
  return absl::InvalidArgumentError(
      absl::StrCat(Quoted(text), " is not a ", kind, "; write it like ", examples));
}

}  // namespace ropewalk
