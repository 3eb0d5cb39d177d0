// Rates, sizes, times and names as people write them, on command lines, in URLs and in settings.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/redundancy.h"
#include "common/units.h"

namespace ropewalk {

// "8Mbit", "1.5 Mbit/s", "500kbps", "20MB". Never zero, and never without a unit.
absl::StatusOr<ByteRate> ParseRate(absl::string_view text);

// "64KiB", "8GB", "4096". A lone "K", "M", "G" or "T" is binary, as in truncate(1).
absl::StatusOr<uint64_t> ParseSize(absl::string_view text);

// "4+1".
absl::StatusOr<Redundancy> ParseRedundancy(absl::string_view text);

// A place in a title. A timecode's frames mean nothing until the title's frame rate is known.
struct TitleTime {
  absl::Duration whole;
  bool is_timecode = false;
  bool drop_frame = false;
  int64_t frames = 0;

  // `frames_per_second` is zero for a title with no picture.
  absl::StatusOr<absl::Duration> At(double frames_per_second) const;
};

// "90", "1:30.5", "1:02:03", "2h", "30 days", "1h30m", "250ms", "00:01:30:12", "00:01:30;12".
absl::StatusOr<TitleTime> ParseTime(absl::string_view text);

// Any UTF-8 text without control characters, up to kMaxNameBytes.
inline constexpr size_t kMaxNameBytes = 1024;
absl::Status CheckTitleName(absl::string_view name);

// A udp, srt, rtsp, rtmp or http URL, or a secure form of one. The error does not repeat it, since
// it may hold a password.
absl::Status CheckFeedUrl(absl::string_view url);

// A moment by the calendar: "now", "+90s", "20:00" (the next one), "2030-05-01 20:00:30", or that
// with a "T" and a zone. Without a zone it is in `zone`.
absl::StatusOr<absl::Time> ParseMoment(absl::string_view text, absl::Time now, absl::TimeZone zone);

std::string FormatRate(ByteRate rate);
std::string FormatRedundancy(Redundancy redundancy);
std::string FormatSize(uint64_t bytes);
std::string FormatTime(absl::Duration time);

// In quotes, with control characters and broken UTF-8 escaped: safe in a message or a log.
std::string Quoted(absl::string_view text);

}  // namespace ropewalk
