#include "common/values.h"

#include <cmath>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "common/value_parsing.h"

namespace ropewalk {
namespace {

struct Quantity {
  double value = 0;  // With its prefix applied.
  absl::string_view unit;
};

std::optional<Quantity> ParseQuantity(absl::string_view text) {
  text = absl::StripAsciiWhitespace(text);
  const size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::optional<double> number = ParseDecimal(text.substr(0, digits));
  if (!number) return std::nullopt;
  Quantity quantity{*number, absl::StripLeadingAsciiWhitespace(text.substr(digits))};
  if (quantity.unit.empty()) return quantity;
  const size_t prefix = absl::string_view("kmgtp").find(absl::ascii_tolower(quantity.unit[0]));
  if (prefix == absl::string_view::npos) return quantity;
  quantity.unit.remove_prefix(1);
  const bool binary = absl::ConsumePrefix(&quantity.unit, "i") ||
                      absl::ConsumePrefix(&quantity.unit, "I") || quantity.unit.empty();
  quantity.value *= std::pow(binary ? 1024 : 1000, prefix + 1);
  if (quantity.value > kLargestValue) return std::nullopt;
  return quantity;
}

bool NamesBytes(absl::string_view unit) {
  return absl::EqualsIgnoreCase(unit, "byte") || absl::EqualsIgnoreCase(unit, "bytes");
}

}  // namespace

absl::StatusOr<ByteRate> ParseRate(absl::string_view text) {
  const std::optional<Quantity> quantity = ParseQuantity(text);
  if (quantity) {
    absl::string_view unit = quantity->unit;
    const bool per_second = absl::ConsumeSuffix(&unit, "/s") || absl::ConsumeSuffix(&unit, "/S") ||
                            absl::ConsumeSuffix(&unit, "/sec") || absl::ConsumeSuffix(&unit, "ps");
    const std::string lower = absl::AsciiStrToLower(unit);
    // A lone "b" is left out: people write "20mb" for bits and for bytes.
    const bool bits = lower == "bit" || lower == "bits" || (unit == "b" && per_second);
    const bool bytes = unit == "B" || NamesBytes(unit);
    const ByteRate rate = ByteRate::BitsPerSecond(quantity->value * (bits ? 1 : 8));
    if ((bits || bytes) && rate.bytes_per_second() >= 1) return rate;
  }
  if (quantity && quantity->value >= 1 && (quantity->unit.empty() || quantity->unit == "b"))
    return absl::InvalidArgumentError(
        Quoted(text) +
        " is not a rate, since it could be bits or bytes; write it like 8Mbit or 20MB");
  return UnreadableValueError("rate", text, "8Mbit, 1.5Mbit or 20MB");
}

absl::StatusOr<uint64_t> ParseSize(absl::string_view text) {
  const std::optional<Quantity> quantity = ParseQuantity(text);
  if (!quantity || !(quantity->unit.empty() || absl::EqualsIgnoreCase(quantity->unit, "b") ||
                     NamesBytes(quantity->unit))) {
    return UnreadableValueError("size", text, "64KiB or 8GiB");
  }
  return static_cast<uint64_t>(std::llround(quantity->value));
}

std::string FormatRate(ByteRate rate) {
  double value = rate.bits_per_second();
  const char* prefixes[] = {"", "k", "M", "G", "T"};
  size_t prefix = 0;
  for (; value >= 999.5 && prefix < 4; ++prefix) value /= 1000;
  return absl::StrFormat("%.3g %sbit/s", value, prefixes[prefix]);
}

absl::StatusOr<Redundancy> ParseRedundancy(absl::string_view text) {
  const size_t plus = text.find('+');
  Redundancy redundancy;
  if (plus != absl::string_view::npos && absl::SimpleAtoi(text.substr(0, plus), &redundancy.data) &&
      absl::SimpleAtoi(text.substr(plus + 1), &redundancy.parity) && redundancy.data >= 1 &&
      redundancy.data <= Redundancy::kMostData && redundancy.parity <= Redundancy::kMostParity) {
    return redundancy;
  }
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s is not K+M, such as 4+1, with 1 to %d data members and up to %d of parity", Quoted(text),
      Redundancy::kMostData, Redundancy::kMostParity));
}

std::string FormatRedundancy(Redundancy redundancy) {
  return absl::StrFormat("%d+%d", redundancy.data, redundancy.parity);
}

std::string FormatSize(uint64_t bytes) {
  if (bytes < kKiB) return absl::StrCat(bytes, " B");
  double value = static_cast<double>(bytes) / kKiB;
  size_t prefix = 0;
  for (; value >= 1023.95; ++prefix) value /= 1024;
  return absl::StrFormat("%.1f %ciB", value, "KMGTPE"[prefix]);
}

}  // namespace ropewalk
