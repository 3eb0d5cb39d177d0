// Settles which of a title's tracks go into a container, and what the user is told of the rest.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "server/media/packaging/muxer.h"

namespace ropewalk::media {

// What to remux. `from`, `to` and `excerpt` are as in PackageRequest.
struct RemuxOptions {
  absl::Duration from;
  absl::Duration to;
  bool open_ended = false;  // The index grows, so fetches are planned in instalments.
  bool sparse = false;      // The bytes between packets are not worth reading through.
  std::optional<Excerpt> excerpt;
};

// An open muxer, and the packets that it expects.
struct MuxSetup {
  Selection selection;  // No run is empty, unless it is open-ended or an excerpt.
  std::unique_ptr<Muxer> muxer;
  std::vector<std::string> warnings;  // One for each track that is left out or loses something.
};

// Opens a muxer for as many of the title's tracks as the container takes, or for those of the
// excerpt. Fails if no picture or sound can be carried. `index` must outlive the result.
absl::StatusOr<MuxSetup> SetUpMuxer(const MediaIndex& index, const Container& container,
                                    const RemuxOptions& options);

// Returns the selection that SetUpMuxer would give for the excerpt of `options`, and opens no
// muxer.
absl::StatusOr<Selection> SelectExcerpt(const MediaIndex& index, const Container& container,
                                        const RemuxOptions& options);

}  // namespace ropewalk::media
