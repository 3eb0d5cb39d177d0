// The files that a playlist names: which part of the title each is, and its final form. Pure.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/cord.h"
#include "server/media/hls/segmenter.h"

namespace ropewalk::hls {

// A file is held in memory whole, so a title with larger segments cannot be played over HLS.
inline constexpr uint64_t kLargestFileBytes = uint64_t{512} << 20;

// A segment, a key frame, or the header that MP4 segments need.
struct MediaFile {
  Excerpt excerpt;  // What the packager must make.
  // The playing time that reading it stands for. A header or a key frame counts as one second.
  absl::Duration plays_for = absl::Seconds(1);
  bool is_header = false;
  std::optional<size_t> segment;  // Its number, if it is a segment.
};

// Returns the file of that name, or nothing if no playlist of the segmenter's names it. `for_libav`
// says that the player is built on libavformat; see Excerpt::hides_for_libav.
std::optional<MediaFile> FindMediaFile(const std::string& name, const Segmenter& segmenter,
                                       bool for_libav);

// Returns the segment of that number, which the segmenter must have.
MediaFile SegmentFile(size_t number, const Segmenter& segmenter, bool for_libav);

// Whether the file is a header that is made from the index alone. The packager may then be fed
// zeros in place of the title's bytes.
bool NeedsNoBytes(const MediaFile& file, const MediaIndex& index);

// Returns a length that the finished file is very unlikely to exceed: a few per cent more than it
// needs at common rates. It is for announcing a file whose bytes have not been read yet.
uint64_t GenerousLengthOf(const MediaFile& file, v1::Format format, const MediaIndex& index);

// Brings a finished file up to the `length` that GenerousLengthOf gave, with filler that players
// skip: a `free` box in MP4, and null packets in MPEG-TS. Fails if the file is too long.
absl::StatusOr<absl::Cord> PadMediaFile(absl::Cord file, v1::Format format, uint64_t length);

// Turns what the packager made of the file's excerpt into the bytes that a player is sent.
absl::Cord FinishMediaFile(const MediaFile& file, v1::Format format, absl::Cord packaged);

}  // namespace ropewalk::hls
