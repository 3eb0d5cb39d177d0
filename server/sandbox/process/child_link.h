#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/cord.h"
#include "common/async/task.h"
#include "server/sandbox/process/child_process.h"
#include "server/sandbox/process/child_protocol.h"

namespace ropewalk {

// A child process, as the broker's tasks talk to it without blocking. One task may send while
// another receives. The child is killed when the link is destroyed. Used on the loop, and owned by
// that loop's tasks alone.
class ChildLink {
 public:
  // What a child has sent: data, or a warning in printable ASCII.
  struct Message {
    bool is_warning = false;
    std::string bytes;
  };

  ChildLink(Loop& loop, std::unique_ptr<ChildProcess> process);
  ~ChildLink();

  // Sends raw bytes, or a message with its length. Returns false if the child has gone, or has
  // accepted nothing for a long time.
  Task<bool> Send(absl::Cord bytes);
  Task<bool> Send(const google::protobuf::MessageLite& request);
  // Tells the child that nothing more will be sent.
  void CloseInput();

  // Returns the child's next message, or nothing once the child has ended. A child that refuses its
  // input gives INVALID_ARGUMENT, and one that is silent at `until` DEADLINE_EXCEEDED.
  Task<absl::StatusOr<std::optional<Message>>> Receive(absl::Time until = absl::InfiniteFuture());

  // Ends the sending and the receiving, as if the child had ended.
  void Disconnect();

 private:
  struct Socket;

  Task<> AwaitReady(bool to_write, absl::Time until);
  // Returns false at the end of the child's output.
  Task<absl::StatusOr<bool>> ReceiveAll(char* out, size_t size, absl::Time until);

  const Clock& clock_;
  const std::unique_ptr<ChildProcess> process_;
  const std::shared_ptr<Socket> socket_;
  bool disconnected_ = false;
};

// Starts child processes for the tasks of one loop.
class ChildLauncher {
 public:
  // `loop` outlives it. `command` is as for ChildProcess::Start.
  ChildLauncher(Loop& loop, std::vector<std::string> command)
      : loop_(loop), command_(std::move(command)) {}

  // `work` is one of the constants in child_process.h.
  absl::StatusOr<std::shared_ptr<ChildLink>> Start(const char* work) const;

  const std::vector<std::string>& command() const { return command_; }

 private:
  Loop& loop_;
  const std::vector<std::string> command_;
};

}  // namespace ropewalk
