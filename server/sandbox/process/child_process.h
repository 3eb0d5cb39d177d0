#pragma once

// The processes that work on strangers' media, so that the daemon never does.

#include <sys/types.h>

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/descriptor.h"

namespace ropewalk {

inline constexpr char kIndexerChild[] = "index";
inline constexpr char kLiveIndexerChild[] = "index-live";
inline constexpr char kFeedRemuxerChild[] = "tune";
inline constexpr char kRecoderChild[] = "recode";

// Killed and reaped with its owner.
class ChildProcess {
 public:
  // `command`, with `work` after it, starts a process that calls RunMediaChild. It gets a socket as
  // its input, no other descriptor of ours, and none of our secrets.
  static absl::StatusOr<std::unique_ptr<ChildProcess>> Start(std::vector<std::string> command,
                                                             const char* work);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  int socket() const { return socket_.get(); }

 private:
  ChildProcess(pid_t pid, Descriptor socket) : pid_(pid), socket_(std::move(socket)) {}

  const pid_t pid_;
  const Descriptor socket_;
};

}  // namespace ropewalk
