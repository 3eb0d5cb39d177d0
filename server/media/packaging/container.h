// The containers that a packager can write, and which of them suits a title.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "server/media/packaging/packager.h"

namespace ropewalk::media {

struct Container {
  enum class Family { kTs, kMp4, kMatroska, kOther };

  std::string name;  // For messages.
  const char* muxer = "";
  Family family = Family::kOther;
  v1::Format stream = v1::FORMAT_UNSPECIFIED;  // Unspecified for a file.

  bool is_blu_ray() const { return name == ".m2ts" || name == ".mts"; }
  bool is_stream() const { return stream != v1::FORMAT_UNSPECIFIED; }
};

absl::StatusOr<Container> ChooseContainer(const MediaIndex& index, const PackageRequest& request);

// Of a track that changes its format, in any container but MPEG-TS.
inline constexpr char kWrongSound[] =
    " will sound wrong where its sample rate or channels change: only MPEG-TS carries that";

bool TsMayCarry(int codec_id);

// False if the container has no place for the track. Its muxer may yet refuse one that passes.
bool MayCarry(const Container& container, const Track& track);

}  // namespace ropewalk::media
