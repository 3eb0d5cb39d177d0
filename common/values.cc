#include "common/values.h"

#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace ropewalk {
namespace {

constexpr double kLargestValue = 1e18;
constexpr absl::Duration kLongestTime = absl::Hours(24 * 3650);

// Plain digits with at most one point: no sign, exponent, "inf" or hexadecimal.
std::optional<double> ParseDecimal(absl::string_view text) {
  double value = 0;
  if (text.find_first_not_of("0123456789.") != absl::string_view::npos ||
      !absl::SimpleAtod(text, &value) || value > kLargestValue) {
    return std::nullopt;
  }
  return value;
}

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

std::optional<TitleTime> ParseClockTime(absl::string_view text) {
  std::vector<absl::string_view> fields = absl::StrSplit(text, absl::ByAnyChar(":;"));
  TitleTime time;
  time.is_timecode = fields.size() == 4;
  time.drop_frame = absl::StrContains(text, ';');
  if (fields.size() > 4 || (time.drop_frame && !time.is_timecode)) return std::nullopt;
  if (time.is_timecode) {
    const std::optional<double> frames = ParseDecimal(fields.back());
    if (!frames || absl::StrContains(text, '.')) return std::nullopt;
    time.frames = static_cast<int64_t>(*frames);
    fields.pop_back();
  }
  for (size_t i = 0; i < fields.size(); ++i) {
    const std::optional<double> field = ParseDecimal(fields[i]);
    if (!field || (i > 0 && *field >= 60)) return std::nullopt;
    if (i + 1 < fields.size() && absl::StrContains(fields[i], '.')) return std::nullopt;
    time.whole = time.whole * 60 + absl::Seconds(*field);
  }
  return time;
}

// "1h30m", "2 hours", "1 min 30 s", "1d12h".
std::optional<absl::Duration> ParseTimeWithUnits(absl::string_view text) {
  constexpr std::pair<const char*, double> kUnits[] = {{"ns", 1e-9},
                                                       {"us", 1e-6},
                                                       {"ms|msec", 1e-3},
                                                       {"s|sec|secs|second|seconds", 1},
                                                       {"m|min|mins|minute|minutes", 60},
                                                       {"h|hr|hrs|hour|hours", 3600},
                                                       {"d|day|days", 86'400},
                                                       {"w|week|weeks", 604'800}};
  const std::string lower = absl::AsciiStrToLower(absl::StripPrefix(text, "+"));
  absl::string_view rest = lower;
  const auto take = [&](size_t length) {
    const absl::string_view word = rest.substr(0, length);
    rest = absl::StripLeadingAsciiWhitespace(rest.substr(word.size()));
    return word;
  };
  absl::Duration time;
  do {
    const std::optional<double> number = ParseDecimal(take(rest.find_first_not_of("0123456789.")));
    const absl::string_view name = take(rest.find_first_of("0123456789. "));
    const auto* unit = std::ranges::find_if(kUnits, [&](const auto& known) {
      const std::vector<absl::string_view> names = absl::StrSplit(known.first, '|');
      return std::ranges::count(names, name) > 0;
    });
    if (!number || unit == std::end(kUnits)) return std::nullopt;
    time += absl::Seconds(*number * unit->second);
  } while (!rest.empty());
  return time;
}

// The length of the UTF-8 character at the front of `text`, or zero if it is broken or a control.
size_t PrintableLength(absl::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead > 0xf4 || text.size() < length) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (size_t i = 1; i < length; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xc0) != 0x80) return 0;
    code = code << 6 | (next & 0x3f);
  }
  constexpr uint32_t kSmallest[] = {0, 0, 0xa0, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= kSmallest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

absl::Status NotA(const char* kind, absl::string_view text, const char* examples) {
  return absl::InvalidArgumentError(
      absl::StrCat(Quoted(text), " is not a ", kind, "; write it like ", examples));
}

}  // namespace

absl::StatusOr<ByteRate> ParseRate(absl::string_view text) {
  if (std::optional<Quantity> quantity = ParseQuantity(text)) {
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
  if (const auto quantity = ParseQuantity(text);
      quantity && quantity->value >= 1 && (quantity->unit.empty() || quantity->unit == "b"))
    return absl::InvalidArgumentError(
        Quoted(text) +
        " is not a rate, since it could be bits or bytes; write it like 8Mbit or 20MB");
  return NotA("rate", text, "8Mbit, 1.5Mbit or 20MB");
}

absl::StatusOr<uint64_t> ParseSize(absl::string_view text) {
  const std::optional<Quantity> quantity = ParseQuantity(text);
  if (!quantity || !(quantity->unit.empty() || absl::EqualsIgnoreCase(quantity->unit, "b") ||
                     NamesBytes(quantity->unit))) {
    return NotA("size", text, "64KiB or 8GiB");
  }
  return static_cast<uint64_t>(std::llround(quantity->value));
}

absl::StatusOr<TitleTime> ParseTime(absl::string_view text) {
  const absl::string_view bare = absl::StripAsciiWhitespace(text);
  std::optional<TitleTime> time = ParseClockTime(bare);
  if (const auto with_units = time ? std::nullopt : ParseTimeWithUnits(bare))
    time = TitleTime{*with_units};
  if (!time || time->whole < absl::ZeroDuration() || time->whole > kLongestTime) {
    return NotA("time", text, "90, 1:30.5, 2h or 00:01:30:12");
  }
  return *time;
}

absl::StatusOr<absl::Duration> TitleTime::At(double frames_per_second) const {
  if (!is_timecode) return whole;
  const int64_t nominal = std::llround(frames_per_second);
  if (nominal <= 0) {
    return absl::InvalidArgumentError("a timecode needs a title with a frame rate; give seconds");
  }
  if (frames >= nominal) {
    return absl::InvalidArgumentError(
        absl::StrFormat("a timecode at %d frames a second has no frame %d", nominal, frames));
  }
  int64_t count = absl::ToInt64Seconds(whole) * nominal + frames;
  if (drop_frame && nominal % 30 == 0) {
    const int64_t minutes = absl::ToInt64Minutes(whole);
    count -= nominal / 15 * (minutes - minutes / 10);
  }
  return absl::Seconds(static_cast<double>(count) / frames_per_second);
}

absl::Status CheckTitleName(absl::string_view name) {
  if (name.empty()) return absl::InvalidArgumentError("a title needs a name");
  if (name.size() > kMaxNameBytes) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "a title's name may have %d bytes, and this one has %d", kMaxNameBytes, name.size()));
  }
  for (absl::string_view rest = name; !rest.empty();) {
    const size_t length = PrintableLength(rest);
    if (length == 0) {
      return absl::InvalidArgumentError(
          absl::StrCat("the name ", Quoted(name), " is not UTF-8 without control characters"));
    }
    rest.remove_prefix(length);
  }
  return absl::OkStatus();
}

absl::Status CheckFeedUrl(absl::string_view url) {
  constexpr size_t kLongestUrl = 4096;
  for (const char* scheme : {"udp", "srt", "rtsp", "rtsps", "rtmp", "rtmps", "http", "https"}) {
    if (absl::StartsWith(url, absl::StrCat(scheme, "://")) && url.size() <= kLongestUrl &&
        std::ranges::none_of(url, absl::ascii_iscntrl))
      return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "a source is a udp://, srt://, rtsp://, rtmp:// or http:// URL, or - for a pipe");
}

absl::StatusOr<absl::Time> ParseMoment(absl::string_view text, absl::Time now,
                                       absl::TimeZone zone) {
  absl::string_view bare = absl::StripAsciiWhitespace(text);
  if (absl::EqualsIgnoreCase(bare, "now")) return now;
  const bool ahead = absl::ConsumePrefix(&bare, "+") || absl::ConsumePrefix(&bare, "now+");
  // "20:00" is a time of day, but "90" and "2h" can only be a wait.
  if (ahead || !absl::StrContains(bare, ':')) {
    constexpr absl::Duration kSurelyUnixTime = absl::Seconds(1'000'000'000);
    const std::optional<double> number = ParseDecimal(absl::StripPrefix(bare, "@"));
    if (!ahead && number && absl::Seconds(*number) > kSurelyUnixTime)
      return absl::UnixEpoch() + absl::Seconds(*number);
    const absl::StatusOr<TitleTime> wait = ParseTime(bare);
    if (wait.ok() && !wait->is_timecode) return now + wait->whole;
  }
  const std::string today = absl::FormatCivilTime(absl::ToCivilDay(now, zone));
  const std::string tomorrow = absl::FormatCivilTime(absl::ToCivilDay(now, zone) + 1);
  const std::string spaced = absl::StrReplaceAll(bare, {{"T", " "}});
  for (const char* format :
       {"%Y-%m-%d %H:%M:%E*S", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%E*S %Ez", "%Y-%m-%d %H:%M %Ez"}) {
    absl::Time time;
    const auto parses = [&](const std::string& whole) {
      return absl::ParseTime(format, whole, zone, &time, nullptr) &&
             time != absl::InfiniteFuture() && time != absl::InfinitePast();
    };
    if (parses(spaced)) return time;
    if (parses(absl::StrCat(today, " ", spaced)) &&
        (time > now - absl::Minutes(1) || parses(absl::StrCat(tomorrow, " ", spaced))))
      return time;
  }
  return NotA("moment", text, "20:00, 2030-05-01T20:00:30, +90s or now");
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

std::string FormatTime(absl::Duration time) {
  if (time < absl::ZeroDuration()) return "-" + FormatTime(-time);
  if (time == absl::InfiniteDuration()) return "forever";
  const int64_t tenths = (time + absl::Milliseconds(50)) / absl::Milliseconds(100);
  const int64_t minutes = tenths / 600;
  const std::string seconds = absl::StrFormat("%02d.%d", tenths / 10 % 60, tenths % 10);
  if (minutes < 60) return absl::StrCat(minutes, ":", seconds);
  return absl::StrFormat("%d:%02d:%s", minutes / 60, minutes % 60, seconds);
}

std::string Quoted(absl::string_view text) {
  std::string quoted = "\"";
  while (!text.empty()) {
    const size_t length = PrintableLength(text);
    if (length == 0) {
      absl::StrAppendFormat(&quoted, "\\x%02x", static_cast<unsigned char>(text[0]));
    } else {
      absl::StrAppend(&quoted, text[0] == '"' || text[0] == '\\' ? "\\" : "",
                      text.substr(0, length));
    }
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return quoted + '"';
}

}  // namespace ropewalk
