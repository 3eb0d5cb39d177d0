#pragma once

// A child process, as the broker's tasks talk to it. One may send while another receives. Used on
// the loop, and owned by its tasks alone.

#include "absl/strings/cord.h"
#include "common/async/task.h"
#include "server/sandbox/process/child_process.h"
#include "server/sandbox/process/child_protocol.h"

namespace ropewalk {

class ChildLink {
 public:
  struct Message {
    bool is_warning = false;
    std::string bytes;
  };

  static absl::StatusOr<std::shared_ptr<ChildLink>> Start(Loop& loop,
                                                          const std::vector<std::string>& command,
                                                          const char* work);
  ~ChildLink();

  // False if the child has gone, or takes nothing for a long time.
  Task<bool> Send(absl::Cord bytes);
  Task<bool> Send(const google::protobuf::MessageLite& request);
  void CloseInput();
  // Nothing once the child has ended. Its refusal is INVALID_ARGUMENT.
  Task<absl::StatusOr<std::optional<Message>>> Receive(absl::Time until = absl::InfiniteFuture());
  // Ends the sending and the receiving, as if the child had ended.
  void Cut();

 private:
  struct Socket;

  ChildLink(Loop& loop, std::unique_ptr<ChildProcess> process);
  Task<> AwaitReady(bool to_write, absl::Time until);
  // False at the end of the child's output.
  Task<absl::StatusOr<bool>> ReceiveAll(char* out, size_t size, absl::Time until);

  const std::unique_ptr<ChildProcess> process_;
  const std::shared_ptr<Socket> socket_;
  bool cut_ = false;
};

}  // namespace ropewalk
