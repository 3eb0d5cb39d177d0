// Conforms an edit list, in the editor's sense: turns its events into clips of stored titles. Call
// ReadList, then MatchTitles, then Conform.
#pragma once

#include <map>

#include "server/media/lists/list.h"

namespace ropewalk::lists {

// Gives each picture event the title that one of the request's mappings names, or else the one of
// `titles` that has the name of its file, its clip or its reel. Names match exactly, or else but
// for folders, extension, letter case and accents. An event may be left with no title. Fails if a
// mapping names an unknown title or has a malformed timecode.
absl::Status MatchTitles(const v1::ReadListRequest& request, const std::vector<std::string>& titles,
                         List& list);

// What Conform needs to know of a title.
struct TitleFacts {
  double frames_per_second = 0;
  std::string start_timecode;    // Empty if the title has none.
  absl::Duration first_picture;  // When its first frame is shown.
  absl::Duration duration;
};

// Returns the list's events with notes on what cannot be honoured, and its clips unless a source is
// missing or too short. `titles` must have every title that was matched. `frames_per_second` is the
// rate that the user gave, or zero. Fails if that rate or an event's times are invalid.
absl::StatusOr<v1::EditList> Conform(List list, const std::map<std::string, TitleFacts>& titles,
                                     double frames_per_second);

}  // namespace ropewalk::lists
