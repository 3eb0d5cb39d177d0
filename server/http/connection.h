// A TCP socket on a loop. Cords go to the kernel as they are, without being joined first.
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

// One task uses it at a time. A peer that has gone, or has been silent too long, gives CANCELLED.
class Connection {
 public:
  Connection(Loop& loop, Descriptor socket);
  ~Connection();

  // For a listening socket.
  Task<std::unique_ptr<Connection>> Accept();

  // All that follows goes through TLS. False if the peer will not have that.
  Task<bool> Secure(const TlsServer& server, absl::Time give_up);

  // At least one byte.
  Task<absl::StatusOr<size_t>> Receive(char* into, size_t most, absl::Time give_up);
  // A peer that stops reading is taken to be paused, for so long and while its machine answers.
  Task<absl::Status> Send(absl::Cord bytes, absl::Duration longest_pause = kUsualPause);
  // Whatever its task waits for fails. Another task may call this.
  void HangUp();
  std::string peer_address() const;
  // Ends the conversation without the reset that would wipe out an answer still on its way.
  Task<> Linger();

 private:
  struct Watched;
  // False if `until` came first.
  Task<bool> WaitUntilReady(bool to_write, absl::Time until);
  // False if the peer has gone, or it is time to give up.
  Task<bool> WaitForRoom(absl::Time give_up);
  Task<absl::Status> SendSecurely(absl::Cord bytes, absl::Duration longest_pause);
  bool PeerAnswers() const;

  Loop& loop_;
  const Descriptor socket_;
  std::shared_ptr<Watched> watched_;
  std::unique_ptr<TlsSession> tls_;
};

}  // namespace ropewalk::http
