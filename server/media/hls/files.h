// The files that a playlist names: which part of the title each is, and its final form. Pure.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/cord.h"
#include "server/media/hls/segmenter.h"

namespace ropewalk::hls {

// A segment, a key frame, or the header that MP4 segments need.
struct MediaFile {
  Excerpt excerpt;  // What the packager must make.
  // The playing time that reading it stands for. A header or a key frame counts as one second.
  absl::Duration plays_for = absl::Seconds(1);
  bool is_header = false;
};

// Returns the file of that name, or nothing if no playlist of the segmenter's names it. `for_libav`
// says that the player is built on libavformat; see Excerpt::hides_for_libav.
std::optional<MediaFile> FindMediaFile(const std::string& name, const Segmenter& segmenter,
                                       bool for_libav);

// Turns what the packager made of the file's excerpt into the bytes that a player is sent.
absl::Cord FinishMediaFile(const MediaFile& file, v1::Format format, absl::Cord packaged);

}  // namespace ropewalk::hls
