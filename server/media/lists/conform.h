#pragma once

// From an edit list's events to clips of titles. Pure.

#include <map>

#include "server/media/lists/list.h"

namespace ropewalk::lists {

// Gives each picture event the title that a mapping names, or else that has the name of its file,
// its clip or its reel; exactly, or but for folders, extension and letter case.
absl::Status MatchTitles(const v1::ReadListRequest& request, const std::vector<std::string>& titles,
                         List& list);

struct TitleFacts {
  double frames_per_second = 0;
  std::string start_timecode;
  absl::Duration first_picture;
  absl::Duration duration;
};

// `titles` has every title that was matched. `frames_per_second` is zero if none was given.
absl::StatusOr<v1::EditList> Conform(List list, const std::map<std::string, TitleFacts>& titles,
                                     double frames_per_second);

}  // namespace ropewalk::lists
