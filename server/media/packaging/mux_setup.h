// Settles which of a title's tracks go into a container, and what the user is told of the rest.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "server/media/packaging/muxer.h"

namespace ropewalk::media {

struct RemuxTerms {
  absl::Duration from;
  absl::Duration to;
  bool open_ended = false;  // Otherwise it has one leg, which is in its outline.
  bool sparse = false;
  std::optional<Excerpt> excerpt;
};

struct MuxSetup {
  Selection selection;  // No run is empty, unless it is open-ended or an excerpt.
  std::unique_ptr<Muxer> muxer;
  std::vector<std::string> warnings;
};

// Fails if no picture or sound can be carried.
absl::StatusOr<MuxSetup> SetUpMuxer(const MediaIndex& index, const Container& container,
                                    const RemuxTerms& terms);

}  // namespace ropewalk::media
