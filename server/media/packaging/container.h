// The containers that a packager can write, and which of them suits a title.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "server/media/codec/libav.h"
#include "server/media/packaging/packager.h"

namespace ropewalk::media {

// A kind of stream or file to write.
struct Container {
  enum class Family { kTs, kMp4, kMatroska, kOther };

  std::string name;        // For messages: "MPEG-TS" for a stream, ".ts" for a file.
  const char* muxer = "";  // The name of libavformat's muxer.
  Family family = Family::kOther;
  v1::Format stream = v1::FORMAT_UNSPECIFIED;  // Unspecified for a file.

  bool is_blu_ray() const { return name == ".m2ts" || name == ".mts"; }
  bool is_stream() const { return stream != v1::FORMAT_UNSPECIFIED; }
};

// Returns the container that the request names, or else the stream format that loses least of the
// title. Fails with INVALID_ARGUMENT for an unknown extension or format.
absl::StatusOr<Container> ChooseContainer(const MediaIndex& index, const PackageRequest& request);

// The warning that follows the label of a track whose sound changes format, in any container but
// MPEG-TS.
inline constexpr char kFormatChangeWarning[] =
    " will sound wrong where its sample rate or channels change: only MPEG-TS carries that";

// Returns libavformat's muxer of that name, or null if it has none.
const AVOutputFormat* MuxerNamed(const char* name);

// Whether players recognise the codec, an AVCodecID, in a transport stream.
bool TsMayCarry(int codec_id);

// Whether the container has a place for the track. Its muxer may yet refuse one that passes.
bool MayCarry(const Container& container, const Track& track);

}  // namespace ropewalk::media
