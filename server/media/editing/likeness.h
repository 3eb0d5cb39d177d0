#pragma once

// Whether the tracks of two titles can follow one another.

#include "server/media/index/media_index.h"

namespace ropewalk::media {

// The first picture track, then every sound track, then the subtitles if asked for.
std::vector<const Track*> TracksToJoin(const MediaIndex& index, bool with_subtitles);

// Such as "the picture size (1280x720 and 640x360)"; none if they can.
std::vector<std::string> Differences(const std::vector<const Track*>& first,
                                     const std::vector<const Track*>& second);

}  // namespace ropewalk::media
