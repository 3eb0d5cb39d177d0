#pragma once

#include <memory>

#include "server/media/packager.h"
#include "server/media/packaging/container.h"

namespace ropewalk::media {

// A packager that slices packets out of the stored bytes and gives them to a muxer.
absl::StatusOr<std::unique_ptr<Packager>> NewRemuxer(std::shared_ptr<const MediaIndex> index,
                                                     const Container& container,
                                                     absl::Duration from, absl::Duration to);

}  // namespace ropewalk::media
