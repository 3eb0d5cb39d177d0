#pragma once

// A title that can be played or cut, whether it is stored, edited or still being recorded.

#include "server/broker/broker.h"
#include "server/media/editing/timeline.h"

namespace ropewalk {

struct Footage {
  wire::TitleRecord record;
  std::shared_ptr<const MediaIndex> index;
  std::shared_ptr<LiveTitle> live;  // Null unless it was growing when it was found.

  bool growing() const { return live != nullptr && !live->ended(); }
};

Task<absl::StatusOr<Footage>> FindFootage(Broker& broker, std::string name);
media::ClipSource ClipSourceOf(const Footage& footage);
// A job that reads it, so far with no demand: at its mean rate, or else in spare time.
wire::OpenReadRequest ReadOf(const Footage& footage, bool reserved, uint64_t token);

}  // namespace ropewalk
