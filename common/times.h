// Lengths of time, places in a title and calendar moments as people write them. The parsers fail
// with INVALID_ARGUMENT and an example of what is wanted. Thread-safe.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace ropewalk {

// A length of time, or a place in a title. If it was written as a timecode, it cannot be turned
// into seconds until the title's frame rate is known.
struct TitleTime {
  absl::Duration whole;  // The time; for a timecode, its hours, minutes and seconds alone.
  bool is_timecode = false;
  bool drop_frame = false;  // The timecode was written with ";".
  int64_t frames = 0;       // The timecode's last field.

  // Returns the time from the title's start. `frames_per_second` is zero for a title with no
  // picture. Fails for a timecode if there is no frame rate, or no such frame in a second.
  absl::StatusOr<absl::Duration> At(double frames_per_second) const;
};

// Parses a time of up to ten years, such as "90", "1:30.5", "1:02:03", "2h", "30 days", "1h30m",
// "250ms", or the timecodes "00:01:30:12" and "00:01:30;12".
absl::StatusOr<TitleTime> ParseTime(absl::string_view text);

// Parses a moment by the calendar: "now", "+90s", "20:00" (the next one), "2030-05-01 20:00:30",
// that with a "T" and a zone, or a Unix time. Text that names no zone is read in `zone`.
absl::StatusOr<absl::Time> ParseMoment(absl::string_view text, absl::Time now, absl::TimeZone zone);

// Returns `time` to a tenth of a second, as "1:30.5" or "1:00:00.0", or else "forever".
std::string FormatTime(absl::Duration time);

}  // namespace ropewalk
