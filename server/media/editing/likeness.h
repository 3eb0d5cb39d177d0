// Decides whether the tracks of two titles are alike enough to follow one another in an edit.
#pragma once

#include "server/media/index/media_index.h"

namespace ropewalk::media {

// Returns the playable tracks that an edit takes from a title: the first picture track, then every
// sound track, then the subtitles if asked for.
std::vector<const Track*> TracksToJoin(const MediaIndex& index, bool with_subtitles);

// Compares two results of TracksToJoin. Returns a phrase for each difference that prevents a join,
// such as "the picture size (1280x720 and 640x360)".
std::vector<std::string> Differences(const std::vector<const Track*>& first,
                                     const std::vector<const Track*>& second);

}  // namespace ropewalk::media
