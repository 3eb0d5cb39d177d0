#include "server/media/hls/files.h"

#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "common/units.h"
#include "server/media/hls/continuity.h"
#include "server/media/hls/playlists.h"
#include "server/media/index/bitstream.h"
#include "server/media/index/framing.h"
#include "server/media/packaging/box_fields.h"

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
  if (const auto segment = NumberIn(name, kSegmentStem, extension, segmenter.segments()))
    return SegmentFile(*segment, segmenter, for_libav);
  if (const auto key = NumberIn(name, kKeyFrameStem, extension, segmenter.key_frames()))
    return MediaFile{segmenter.KeyFrame(*key)};
  return std::nullopt;
}

MediaFile SegmentFile(size_t number, const Segmenter& segmenter, bool for_libav) {
  MediaFile file{.excerpt = segmenter.Segment(number),
                 .plays_for = segmenter.DurationOf(number),
                 .segment = number};
  file.excerpt.hides_for_libav = for_libav;
  return file;
}

bool NeedsNoBytes(const MediaFile& file, const MediaIndex& index) {
  return file.is_header && std::ranges::all_of(file.excerpt.tracks, [&](const auto& carried) {
           return media::IsStoredAsInMp4(index.tracks()[carried.first].stored);
         });
}

uint64_t GenerousLengthOf(const MediaFile& file, v1::Format format, const MediaIndex& index) {
  uint64_t payload = 0;
  uint64_t packets = 0;
  for (const auto& [track, range] : file.excerpt.tracks) {
    for (size_t number = range.begin; number < range.end; ++number, ++packets) {
      const media::Packet& packet = index.tracks()[track].packets[number];
      payload += packet.size + packet.literal_bytes;
    }
  }
  // Packets may gain parameter sets and longer prefixes on the way, and the file has its tables.
  payload += payload / 64 + 32 * kKiB;
  if (format != v1::FORMAT_TS) return payload + 64 * packets;
  // Each packet has a header and ends in a part-filled TS packet, and the tables are repeated.
  constexpr uint64_t kTsPayloadBytes = media::kTsPacketBytes - 4;
  return (payload / kTsPayloadBytes + 2 * packets) * media::kTsPacketBytes + kMostRoundingBytes;
}

absl::StatusOr<absl::Cord> PadMediaFile(absl::Cord file, v1::Format format, uint64_t length) {
  if (file.size() + media::kBoxHeaderBytes > length)
    return absl::InternalError("the segment is longer than was announced; ask for it again");
  const uint64_t missing = length - file.size();
  if (format == v1::FORMAT_TS) {
    file.Append(media::NullPackets(missing));
    return file;
  }
  std::string box(missing, '\0');
  media::SetNumber(media::BoxBody(box).first(4), missing);
  file.Append(std::move(box.replace(4, 4, "free")));
  return file;
}

absl::Cord FinishMediaFile(const MediaFile& file, v1::Format format, absl::Cord packaged) {
  if (format == v1::FORMAT_TS) return absl::Cord(RoundOffCounters(packaged.Flatten()));
  if (file.is_header) return absl::Cord(HeaderOf(packaged.Flatten()));
  return packaged;
}

}  // namespace ropewalk::hls
