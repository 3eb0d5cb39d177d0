#pragma once

// A title that can be played or cut, whether it is stored, edited or still being recorded.

#include "server/broker/broker.h"

namespace ropewalk {

struct Footage {
  wire::TitleRecord record;
  std::shared_ptr<const MediaIndex> index;
  std::shared_ptr<LiveTitle> live;  // Null unless it was growing when it was found.

  bool growing() const { return live != nullptr && !live->ended(); }
};

Task<absl::StatusOr<Footage>> FindFootage(Broker& broker, std::string name);

}  // namespace ropewalk
