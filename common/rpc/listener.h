// Listening TCP sockets, which do not block.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/descriptor.h"

namespace ropewalk::rpc {

// The sockets that listen on one host and port.
struct Listener {
  std::vector<Descriptor> sockets;  // One for each address of the host.
  int port = 0;
  bool on_loopback = true;  // True if every socket is on a loopback address.
};

// Listens on every address of `host` that this machine has. If `port` is zero, a free one is
// chosen.
absl::StatusOr<Listener> Listen(const std::string& host, int port);

// Returns the next connection that waits on `socket`, set not to block. On failure, as when none is
// waiting, returns an invalid descriptor and sets errno.
Descriptor AcceptOn(const Descriptor& socket);

// Returns whether a loop should wait kAcceptRetry after AcceptOn has failed with errno `error`.
// That is so when the fault may last, as a lack of descriptors does: the socket then stays
// readable, and the loop would spin.
bool ShouldPauseAccepting(int error);
inline constexpr absl::Duration kAcceptRetry = absl::Milliseconds(100);

// Returns the IP address of a connection's other end, without its port, or "" if it has gone.
std::string PeerAddressOf(const Descriptor& socket);

}  // namespace ropewalk::rpc
