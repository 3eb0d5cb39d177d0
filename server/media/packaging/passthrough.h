#pragma once

#include <memory>

#include "server/media/packaging/packager.h"

namespace ropewalk::media {

// A packager that sends a stored transport stream untouched, from a key frame to its end. The index
// has program tables, which go first after a seek. Unless `resume_offset` is zero, all before it
// has been sent.
std::unique_ptr<Packager> NewPassthrough(const MediaIndex& index, v1::Format format,
                                         absl::Duration from, uint64_t resume_offset);

}  // namespace ropewalk::media
