// The indexer's child: asks its parent for the title's bytes, and answers with an index or a
// reason.
#include <unistd.h>

#include "common/check.h"
#include "common/errors.h"
#include "server/media/indexer.h"
#include "server/media/indexing/link.h"
#include "server/media/indexing/sandbox.h"
#include "server/media/indexing/scan.h"
#include "server/media/libav.h"

namespace ropewalk {
namespace {

absl::StatusOr<std::string> IndexConfined(uint64_t title_bytes) {
  media::SilenceLibav();
  RETURN_IF_ERROR(InContext("the indexer has no sandbox", media::EnterSandbox(title_bytes)));
  media::TitleReader title(STDIN_FILENO, title_bytes);
  ASSIGN_OR_RETURN(const media::StoredIndex index, media::ScanTitle(title));
  return index.SerializeAsString();
}

}  // namespace

int RunIndexerChild() {
  using media::ChildMessage;
  uint64_t title_bytes = 0;
  if (!media::ReceiveAll(STDIN_FILENO, &title_bytes, sizeof(title_bytes))) return 1;
  const absl::StatusOr<std::string> stored = IndexConfined(title_bytes);
  const absl::string_view answer =
      stored.ok() ? *stored : stored.status().message().substr(0, media::kMaxRefusalBytes);
  const ChildMessage message = {.kind = stored.ok() ? ChildMessage::kIndex : ChildMessage::kRefusal,
                                .length = answer.size()};
  const bool sent = media::SendAll(STDIN_FILENO, &message, sizeof(message)) &&
                    media::SendAll(STDIN_FILENO, answer.data(), answer.size());
  return sent ? 0 : 1;
}

}  // namespace ropewalk
