#include "server/sandbox/indexer/build_index.h"

#include <sys/socket.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "common/check.h"
#include "common/errors.h"
#include "common/values.h"
#include "server/media/index/media_index.h"
#include "server/sandbox/process/child_process.h"
#include "server/sandbox/process/child_protocol.h"

namespace ropewalk {
namespace {

using media::ChildMessage;

constexpr timeval kMaxSilence = {.tv_sec = 60};

absl::Status IndexerStopped() {
  return absl::InvalidArgumentError(
      "the indexer stopped on this file: it is damaged, or needs more memory or time than allowed");
}

// Answers the child's reads from the last cord that the source gave.
class TitleServer {
 public:
  TitleServer(uint64_t title_bytes, const TitleSource& source)
      : title_bytes_(title_bytes),
        source_(source),
        allowance_(16 * title_bytes + (uint64_t{1} << 30)) {}

  absl::Status Serve(int socket, uint64_t offset, uint64_t length) {
    if (length == 0 || length > media::kMaxReadBytes || length > allowance_ ||
        offset > title_bytes_ || length > title_bytes_ - offset) {
      return IndexerStopped();
    }
    allowance_ -= length;
    while (length > 0) {
      if (offset < held_at_ || offset - held_at_ >= held_.size()) {
        held_.Clear();
        ASSIGN_OR_RETURN(held_, source_(offset));
        if (held_.empty()) return absl::InternalError("the title's source gave no bytes");
        held_at_ = offset;
      }
      const absl::Cord part = held_.Subcord(offset - held_at_, length);
      for (const absl::string_view piece : part.Chunks()) {
        if (!media::SendAll(socket, piece.data(), piece.size())) return IndexerStopped();
      }
      offset += part.size();
      length -= part.size();
    }
    return absl::OkStatus();
  }

 private:
  const uint64_t title_bytes_;
  const TitleSource& source_;
  uint64_t allowance_;  // A file that sends its demuxer in circles must not keep the disks busy.
  absl::Cord held_;
  uint64_t held_at_ = 0;
};

absl::StatusOr<std::string> ServeChild(int socket, uint64_t title_bytes,
                                       const TitleSource& source) {
  if (!media::SendAll(socket, &title_bytes, sizeof(title_bytes))) return IndexerStopped();
  TitleServer title(title_bytes, source);
  ChildMessage message;
  while (true) {
    if (!media::ReceiveAll(socket, &message, sizeof(message))) return IndexerStopped();
    if (message.kind != ChildMessage::kRead) break;
    RETURN_IF_ERROR(title.Serve(socket, message.offset, message.length));
  }
  const bool indexed = message.kind == ChildMessage::kData;
  if (message.length > (indexed ? media::kMaxIndexBytes : media::kMaxRefusalBytes)) {
    return IndexerStopped();
  }
  std::string answer(message.length, '\0');
  if (!media::ReceiveAll(socket, answer.data(), answer.size())) return IndexerStopped();
  if (indexed) return answer;
  if (!std::ranges::all_of(answer, absl::ascii_isprint)) return IndexerStopped();
  return absl::InvalidArgumentError(answer);
}

absl::StatusOr<std::string> IndexInChild(const std::vector<std::string>& command,
                                         uint64_t title_bytes, const TitleSource& source) {
  ASSIGN_OR_RETURN(const auto child, ChildProcess::Start(command, kIndexerChild));
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    if (setsockopt(child->socket(), SOL_SOCKET, option, &kMaxSilence, sizeof(kMaxSilence)) != 0) {
      return ErrnoStatus("limiting the indexer's time");
    }
  }
  return ServeChild(child->socket(), title_bytes, source);
}

}  // namespace

absl::StatusOr<BuiltIndex> BuildIndex(const std::vector<std::string>& command, uint64_t title_bytes,
                                      const TitleSource& source) {
  ASSIGN_OR_RETURN(std::string stored, IndexInChild(command, title_bytes, source));
  return CheckIndex(std::move(stored), title_bytes);
}

}  // namespace ropewalk
