#pragma once

#include <memory>

#include "common/rpc/internal_methods.h"
#include "server/broker/titles/live_title.h"

namespace ropewalk {

// A title together with its index, so that it can be played or cut. It may be stored, edited or
// still being recorded.
struct PlayableTitle {
  wire::TitleRecord record;
  std::shared_ptr<const MediaIndex> index;
  std::shared_ptr<LiveTitle> live;  // Null unless the title was growing when it was found.

  // Whether the index may yet gain packets.
  bool growing() const { return live != nullptr && !live->ended(); }
};

}  // namespace ropewalk
