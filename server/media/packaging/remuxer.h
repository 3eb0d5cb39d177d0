#pragma once

#include <memory>

#include "server/media/packaging/container.h"
#include "server/media/packaging/mux_setup.h"
#include "server/media/packaging/packager.h"

namespace ropewalk::media {

// A packager that slices packets out of the stored bytes and gives them to a muxer.
absl::StatusOr<std::unique_ptr<OpenPackager>> NewRemuxer(std::shared_ptr<const MediaIndex> index,
                                                         const Container& container,
                                                         const RemuxTerms& terms);

}  // namespace ropewalk::media
