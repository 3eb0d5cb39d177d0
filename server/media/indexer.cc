#include "server/media/indexer.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/check.h"
#include "common/descriptor.h"
#include "common/errors.h"
#include "server/media/indexing/link.h"
#include "server/media/media_index.h"

namespace ropewalk {
namespace {

using media::ChildMessage;

constexpr timeval kMaxSilence = {.tv_sec = 60};

// Kills and reaps the process at the end of its scope.
class ChildProcess {
 public:
  explicit ChildProcess(pid_t pid) : pid_(pid) {}
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess() {
    kill(pid_, SIGKILL);
    while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }

 private:
  pid_t pid_;
};

// The child gets `socket` as its input, no other descriptor of ours, and none of our secrets.
absl::StatusOr<pid_t> SpawnChild(std::vector<std::string> command, int socket) {
  ROPEWALK_CHECK(!command.empty());
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& word) { return word.data(); });
  std::vector<char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (absl::StartsWith(*entry, "LD_LIBRARY_PATH=")) environment.push_back(*entry);
  }
  environment.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  ROPEWALK_CHECK(posix_spawn_file_actions_init(&actions) == 0);
  int error = posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO);
  for (const int output : {STDOUT_FILENO, STDERR_FILENO}) {
    if (error == 0) {
      error = posix_spawn_file_actions_addopen(&actions, output, "/dev/null", O_WRONLY, 0);
    }
  }
  if (error == 0) error = posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  pid_t pid = 0;
  if (error == 0) {
    error =
        posix_spawn(&pid, arguments[0], &actions, nullptr, arguments.data(), environment.data());
  }
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) return ErrnoStatus("starting the indexer", error);
  return pid;
}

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
  const bool indexed = message.kind == ChildMessage::kIndex;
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
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
    return ErrnoStatus("making the indexer's socket");
  }
  const Descriptor ours(ends[0]);
  Descriptor theirs(ends[1]);
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    if (setsockopt(ours.get(), SOL_SOCKET, option, &kMaxSilence, sizeof(kMaxSilence)) != 0) {
      return ErrnoStatus("limiting the indexer's time");
    }
  }
  ASSIGN_OR_RETURN(const pid_t pid, SpawnChild(command, theirs.get()));
  const ChildProcess child(pid);
  theirs = Descriptor();
  return ServeChild(ours.get(), title_bytes, source);
}

}  // namespace

absl::StatusOr<BuiltIndex> BuildIndex(const std::vector<std::string>& command, uint64_t title_bytes,
                                      const TitleSource& source) {
  BuiltIndex built;
  ASSIGN_OR_RETURN(built.stored, IndexInChild(command, title_bytes, source));
  const auto index = MediaIndex::Parse(built.stored, title_bytes);
  if (!index.ok()) return absl::InvalidArgumentError(index.status().message());
  built.info = (*index)->info();
  for (const media::Track& track : (*index)->tracks()) {
    if (!track.is_video() && !track.is_audio()) continue;
    if (track.packets.empty()) {
      built.warnings.push_back(absl::StrCat(track.label, " will not play: ", track.stored.fault()));
    } else if (track.stored.lost_packets() > 0) {
      built.warnings.push_back(absl::StrCat(
          track.label, " has damaged packets that will not play: ", track.stored.lost_packets()));
    }
  }
  return built;
}

}  // namespace ropewalk
