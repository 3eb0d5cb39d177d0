// Amends what libavformat's MP4 muxer has written, in two ways for which it has no option. Both
// serve to hide frames that are decoded only for the sake of others.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace ropewalk::media {

// Makes the edit list of track n end at `ends[n]`, where both exist. `boxes` holds a moov box.
void SetEditListEnds(const std::vector<std::optional<absl::Duration>>& ends, std::string& boxes);

// Makes the one sample of the fragment in `boxes` decode `ticks` earlier, without changing when it
// is shown. FFmpeg applies no edit list to fragments, but hides a sample that is decoded no later
// than the one before.
void ShiftDecodingEarlier(int64_t ticks, std::string& boxes);

}  // namespace ropewalk::media
