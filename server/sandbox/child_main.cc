#include "server/sandbox/child_main.h"

#include <unistd.h>

#include "common/check.h"
#include "server/media/codec/libav.h"
#include "server/sandbox/feed_remuxer/feed_remuxer.h"
#include "server/sandbox/indexer/scan.h"
#include "server/sandbox/process/child_process.h"
#include "server/sandbox/process/child_protocol.h"
#include "server/sandbox/process/confinement.h"
#include "server/sandbox/recoder/recoder.h"

namespace ropewalk {
namespace {

absl::Status IndexTitle() {
  uint64_t title_bytes = 0;
  if (!media::ReceiveAll(STDIN_FILENO, &title_bytes, sizeof(title_bytes))) return absl::OkStatus();
  RETURN_IF_ERROR(media::EnterSandbox(60 * (1 + (title_bytes >> 30))));
  media::StoredTitleReader title(STDIN_FILENO, title_bytes);
  ASSIGN_OR_RETURN(const media::StoredIndex index, media::ScanTitle(title));
  media::SendToParent(media::ChildMessage::kData, index.SerializeAsString());
  return absl::OkStatus();
}

absl::Status IndexFeed() {
  RETURN_IF_ERROR(media::EnterSandbox(std::nullopt));
  return media::ScanFeed();
}

}  // namespace

int RunMediaChild(const std::string& work) {
  media::SilenceLibav();
  const absl::Status status = work == kIndexerChild       ? IndexTitle()
                              : work == kLiveIndexerChild ? IndexFeed()
                              : work == kFeedRemuxerChild ? media::RunFeedRemuxer()
                              : work == kRecoderChild
                                  ? media::RunRecoder()
                                  : absl::InvalidArgumentError("there is no such work");
  if (!status.ok()) media::SendToParent(media::ChildMessage::kRefusal, status.message());
  return status.ok() ? 0 : 1;
}

}  // namespace ropewalk
