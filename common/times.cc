#include "common/times.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/value_parsing.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kLongestTime = absl::Hours(24 * 3650);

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

}  // namespace

absl::StatusOr<TitleTime> ParseTime(absl::string_view text) {
  const absl::string_view bare = absl::StripAsciiWhitespace(text);
  std::optional<TitleTime> time = ParseClockTime(bare);
  if (const auto with_units = time ? std::nullopt : ParseTimeWithUnits(bare))
    time = TitleTime{*with_units};
  if (!time || time->whole < absl::ZeroDuration() || time->whole > kLongestTime) {
    return UnreadableValueError("time", text, "90, 1:30.5, 2h or 00:01:30:12");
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
  return UnreadableValueError("moment", text, "20:00, 2030-05-01T20:00:30, +90s or now");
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

}  // namespace ropewalk
