#include "server/media/hls/files.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "server/media/hls/continuity.h"
#include "server/media/hls/playlists.h"

namespace ropewalk::hls {
namespace {

// Returns the number between the stem and the extension, if it is less than `count`.
std::optional<size_t> NumberIn(absl::string_view file, const char* stem, const char* extension,
                               size_t count) {
  size_t number = 0;
  const bool read = absl::ConsumePrefix(&file, stem) && absl::ConsumeSuffix(&file, extension) &&
                    absl::SimpleAtoi(file, &number);
  return read && number < count ? std::optional(number) : std::nullopt;
}

std::optional<Excerpt> HeaderNamed(const std::string& file, const Segmenter& segmenter) {
  if (segmenter.format() != v1::FORMAT_MP4) return std::nullopt;
  for (const bool keys : {false, true}) {
    if (file == (keys ? kKeyFrameHeader : kMediaHeader)) return segmenter.HeaderExcerpt(keys);
    const auto from = NumberIn(file, keys ? kKeyFrameStem : kSegmentStem, kHeaderExtension,
                               keys ? segmenter.key_frames() : segmenter.segments());
    if (from && segmenter.IsResizedAt(keys, *from)) return segmenter.HeaderExcerpt(keys, *from);
  }
  return std::nullopt;
}

}  // namespace

std::optional<MediaFile> FindMediaFile(const std::string& name, const Segmenter& segmenter,
                                       bool for_libav) {
  if (std::optional<Excerpt> header = HeaderNamed(name, segmenter))
    return MediaFile{.excerpt = *std::move(header), .is_header = true};
  const char* extension = SegmentExtension(segmenter.format());
  if (const auto segment = NumberIn(name, kSegmentStem, extension, segmenter.segments())) {
    MediaFile file{segmenter.Segment(*segment), segmenter.DurationOf(*segment)};
    file.excerpt.hides_for_libav = for_libav;
    return file;
  }
  if (const auto key = NumberIn(name, kKeyFrameStem, extension, segmenter.key_frames()))
    return MediaFile{segmenter.KeyFrame(*key)};
  return std::nullopt;
}

absl::Cord FinishMediaFile(const MediaFile& file, v1::Format format, absl::Cord packaged) {
  if (format == v1::FORMAT_TS) return absl::Cord(RoundOffCounters(packaged.Flatten()));
  if (file.is_header) return absl::Cord(HeaderOf(packaged.Flatten()));
  return packaged;
}

}  // namespace ropewalk::hls
