#pragma once

#include <memory>

#include "server/media/packaging/packager.h"

namespace ropewalk::media {

// Returns a packager that sends a stored transport stream untouched, from the key frame at or
// before `from` to its end. The index must have program tables, which are sent first after a seek.
// `resume_offset` is zero, or the offset in the title up to which the player has the stream
// already.
std::unique_ptr<Packager> NewPassthrough(const MediaIndex& index, v1::Format format,
                                         absl::Duration from, uint64_t resume_offset);

}  // namespace ropewalk::media
