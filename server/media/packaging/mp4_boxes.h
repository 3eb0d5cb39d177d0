// The two things that libavformat's MP4 muxer cannot be told, put right in what it has written.
// Both serve to hide frames that are decoded only for the sake of others.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace ropewalk::media {

// Makes each track's edit list end at its time in `ends`, where it has one. `boxes` holds a moov.
void EndEditLists(const std::vector<std::optional<absl::Duration>>& ends, std::string& boxes);

// Has the one sample of the fragment in `boxes` decoded `ticks` sooner, and shown when it was.
// FFmpeg applies no edit list to fragments, but hides a sample that is decoded with the one before.
void DecodeSooner(int64_t ticks, std::string& boxes);

}  // namespace ropewalk::media
