#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/async/task.h"
#include "common/descriptor.h"
#include "server/http/exchange.h"
#include "server/http/tls.h"

namespace ropewalk::http {

// A TCP socket on a loop, with or without TLS. Cords go to the kernel as they are, without being
// joined first. One task uses it at a time. Receive and Send fail with CANCELLED if the peer has
// gone, or has been silent for too long.
class Connection {
 public:
  // `socket` does not block.
  Connection(Loop& loop, Descriptor socket);
  ~Connection();

  // Waits for the next connection. The socket must be a listening one.
  Task<std::unique_ptr<Connection>> Accept();

  // Makes the TLS handshake, after which everything is encrypted. Returns false if it failed.
  Task<bool> Secure(const TlsServer& server, absl::Time give_up);

  // Waits for at least one byte, and returns how many it has put in `into`.
  Task<absl::StatusOr<size_t>> Receive(char* into, size_t most, absl::Time give_up);
  // Returns once the kernel has all the bytes. A peer that stops reading is taken to be paused, for
  // up to `longest_pause` and while its machine still answers.
  Task<absl::Status> Send(absl::Cord bytes, absl::Duration longest_pause = kUsualPause);

  // Makes whatever the connection's task is waiting for fail. Another task may call this.
  void HangUp();
  // Closes the sending side and reads for a moment more, so that no reset wipes out an answer that
  // is still on its way.
  Task<> Linger();

  // The peer's IP address without its port, or empty if the peer has gone.
  std::string peer_address() const;
  // The clock that `give_up` times are on.
  const Clock& clock() const { return loop_; }

 private:
  struct Watched;

  // Returns false if `until` came first.
  Task<bool> WaitUntilReady(bool to_write, absl::Time until);
  // Returns false if the peer has gone, or it is time to give up.
  Task<bool> WaitForRoom(absl::Time give_up);
  Task<absl::Status> SendSecurely(absl::Cord bytes, absl::Duration longest_pause);
  bool PeerAnswers() const;

  Loop& loop_;
  const Descriptor socket_;
  std::shared_ptr<Watched> watched_;
  std::unique_ptr<TlsSession> tls_;
};

}  // namespace ropewalk::http
