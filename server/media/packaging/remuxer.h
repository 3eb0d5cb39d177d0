#pragma once

#include <memory>

#include "server/media/packaging/container.h"
#include "server/media/packaging/mux_setup.h"
#include "server/media/packaging/packager.h"

namespace ropewalk::media {

// Returns a packager that slices packets out of the stored bytes and gives them to a muxer. Unless
// `options.open_ended` is set, all its fetches are in its outline. Fails as SetUpMuxer does.
absl::StatusOr<std::unique_ptr<OpenPackager>> NewRemuxer(std::shared_ptr<const MediaIndex> index,
                                                         const Container& container,
                                                         const RemuxOptions& options);

}  // namespace ropewalk::media
