// A bookmark lets a viewer take a stream up again, at any broker, just after the last chunk that
// it got. To the viewer it is opaque bytes.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/units.h"
#include "ropewalk/v1/media.pb.h"
#include "server/media/packaging/excerpt.h"

namespace ropewalk {

struct Bookmark {
  ObjectId object{};  // The version of the title that was playing.
  JobId job{};        // The job whose seat the new stream may take over.
  v1::Format format = v1::FORMAT_UNSPECIFIED;
  Excerpt rest;  // What is still to be played.
};

std::string EncodeBookmark(const Bookmark& bookmark);

// Returns nothing if the bytes are damaged, or are of an unknown version.
std::optional<Bookmark> DecodeBookmark(const std::string& bytes);

}  // namespace ropewalk
