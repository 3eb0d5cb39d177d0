#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/async/task.h"
#include "server/broker/titles/playable_title.h"

namespace ropewalk {

// Looks titles up by name. TitleLibrary is the real one. Used on the broker's loop.
class TitleFinder {
 public:
  virtual ~TitleFinder() = default;

  // Returns what the catalog says of any title. It waits a little for a recording that is being
  // sealed, or put in order after a crash.
  virtual Task<absl::StatusOr<wire::FoundTitle>> Find(std::string name) = 0;

  // Returns a media title with its index. It waits a little for a new recording's first pictures.
  // Fails with FAILED_PRECONDITION for a title that is not media.
  virtual Task<absl::StatusOr<PlayableTitle>> FindPlayable(std::string name) = 0;

  // Does the same for a viewer, who is promised a prompt start. It fails with a refusal if the
  // disks are too busy to read the title's index in time.
  virtual Task<absl::StatusOr<PlayableTitle>> FindForViewer(std::string name) = 0;
};

}  // namespace ropewalk
