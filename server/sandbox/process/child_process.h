// Starts the processes that parse strangers' media, so that the daemon never does.
#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/descriptor.h"

namespace ropewalk {

// The programs that a child can run, as named on its command line.
inline constexpr char kIndexerChild[] = "index";
inline constexpr char kLiveIndexerChild[] = "index-live";
inline constexpr char kFeedRemuxerChild[] = "tune";
inline constexpr char kRecoderChild[] = "recode";

// Owns a child process. The destructor kills the child and waits for it.
class ChildProcess {
 public:
  // Runs `command` with `work`, one of the names above, as a last argument. The program must pass
  // that to RunMediaChild. The child gets a socket as its standard input, no other descriptor of
  // ours, and no environment variable but LD_LIBRARY_PATH.
  static absl::StatusOr<std::unique_ptr<ChildProcess>> Start(std::vector<std::string> command,
                                                             const char* work);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  // Returns our end of the child's socket, which this object owns.
  int socket() const { return socket_.get(); }

 private:
  ChildProcess(pid_t pid, Descriptor socket) : pid_(pid), socket_(std::move(socket)) {}

  const pid_t pid_;
  const Descriptor socket_;
};

}  // namespace ropewalk
