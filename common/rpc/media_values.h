// Places in a title and containers as people write them, on command lines and in URLs.
#pragma once

#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/check.h"
#include "common/values.h"
#include "ropewalk/v1/playback.pb.h"

namespace ropewalk {

// Parses `text` as ParseTime does, and returns the seconds from the title's start. A timecode uses
// the frame rate of the title's first picture track. It counts from the title's own start timecode,
// unless it lies before that.
inline absl::StatusOr<double> SecondsInTitle(const std::string& text, const v1::MediaInfo& media) {
  double frames_per_second = 0;
  for (const v1::Track& track : media.tracks()) {
    if (frames_per_second == 0) frames_per_second = track.frames_per_second();
  }
  ASSIGN_OR_RETURN(const TitleTime time, ParseTime(text));
  ASSIGN_OR_RETURN(const absl::Duration at, time.At(frames_per_second));
  absl::StatusOr<TitleTime> start = ParseTime(media.start_timecode());
  if (time.is_timecode && start.ok() && start->is_timecode) {
    TitleTime source = time;
    source.drop_frame = start->drop_frame;
    const absl::Duration since =
        *source.At(frames_per_second) - start->At(frames_per_second).value_or(absl::ZeroDuration());
    if (since >= absl::ZeroDuration()) return absl::ToDoubleSeconds(since);
    // Nearer to the start timecode than to anything in the title, so it was meant that way.
    if (absl::ToDoubleSeconds(at + since) > media.duration_seconds())
      return absl::OutOfRangeError(text + " is before the title, which begins at " +
                                   Quoted(media.start_timecode()));
  }
  return absl::ToDoubleSeconds(at);
}

// Sets the start and the end in `open` from times as SecondsInTitle reads them. Either may be
// empty, and `from` may be "live".
inline absl::Status SetRange(const std::string& from, const std::string& to,
                             const v1::MediaInfo& media, v1::Open& open) {
  open.set_live(from == "live");
  if (!from.empty() && !open.live()) {
    ASSIGN_OR_RETURN(const double seconds, SecondsInTitle(from, media));
    open.set_from_seconds(seconds);
  }
  if (!to.empty()) {
    ASSIGN_OR_RETURN(const double seconds, SecondsInTitle(to, media));
    open.set_to_seconds(seconds);
  }
  return absl::OkStatus();
}

// Parses a playing speed such as "4", "-8x", "0.25" or "1/4". Empty text means normal speed.
inline absl::StatusOr<double> ParseSpeed(const std::string& text) {
  if (text.empty()) return 1;
  const std::pair<absl::string_view, absl::string_view> fraction =
      absl::StrSplit(absl::StripSuffix(text, "x"), absl::MaxSplits('/', 1));
  double speed = 0;
  double divisor = 1;
  const bool read = absl::SimpleAtod(fraction.first, &speed) &&
                    (fraction.second.empty() || absl::SimpleAtod(fraction.second, &divisor));
  if (read && divisor != 0 && std::abs(speed / divisor) >= 1.0 / 32 &&
      std::abs(speed / divisor) <= 32)
    return speed / divisor;
  return absl::InvalidArgumentError(Quoted(text) +
                                    " is not a speed from 1/32 to 32; a negative one rewinds");
}

// Parses "ts", "mp4" or "mkv". Empty text gives FORMAT_UNSPECIFIED, which lets the server choose.
inline absl::StatusOr<v1::Format> ParseFormat(const std::string& text) {
  if (text.empty()) return v1::FORMAT_UNSPECIFIED;
  if (text == "ts") return v1::FORMAT_TS;
  if (text == "mp4") return v1::FORMAT_MP4;
  if (text == "mkv") return v1::FORMAT_MKV;
  return absl::InvalidArgumentError(Quoted(text) + " is not a format; use ts, mp4 or mkv");
}

}  // namespace ropewalk
