// Places in a title and containers as people write them, on command lines and in URLs.
#pragma once

#include <string>

#include "common/check.h"
#include "common/values.h"
#include "ropewalk/v1/playback.pb.h"

namespace ropewalk {

// A time as people write it, in seconds. A timecode goes by the title's first picture track.
inline absl::StatusOr<double> SecondsInTitle(const std::string& text, const v1::MediaInfo& media) {
  double frames_per_second = 0;
  for (const v1::Track& track : media.tracks()) {
    if (frames_per_second == 0) frames_per_second = track.frames_per_second();
  }
  ASSIGN_OR_RETURN(const TitleTime time, ParseTime(text));
  ASSIGN_OR_RETURN(const absl::Duration at, time.At(frames_per_second));
  return absl::ToDoubleSeconds(at);
}

// Either time may be empty.
inline absl::Status SetRange(const std::string& from, const std::string& to,
                             const v1::MediaInfo& media, v1::Open& open) {
  if (!from.empty()) {
    ASSIGN_OR_RETURN(const double seconds, SecondsInTitle(from, media));
    open.set_from_seconds(seconds);
  }
  if (!to.empty()) {
    ASSIGN_OR_RETURN(const double seconds, SecondsInTitle(to, media));
    open.set_to_seconds(seconds);
  }
  return absl::OkStatus();
}

// "ts", "mp4" or "mkv"; no text leaves the choice to the server.
inline absl::StatusOr<v1::Format> ParseFormat(const std::string& text) {
  if (text.empty()) return v1::FORMAT_UNSPECIFIED;
  if (text == "ts") return v1::FORMAT_TS;
  if (text == "mp4") return v1::FORMAT_MP4;
  if (text == "mkv") return v1::FORMAT_MKV;
  return absl::InvalidArgumentError(Quoted(text) + " is not a format; use ts, mp4 or mkv");
}

}  // namespace ropewalk
