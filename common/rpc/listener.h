// Listening TCP sockets, which do not block.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/descriptor.h"

namespace ropewalk::rpc {

struct Listener {
  std::vector<Descriptor> sockets;  // One for each address of the host.
  int port = 0;
  bool on_loopback = true;
};

// Port zero takes a free one.
absl::StatusOr<Listener> Listen(const std::string& host, int port);

// Invalid, with errno set, if none is waiting or there is no descriptor to spare.
Descriptor AcceptOn(const Descriptor& socket);

// Returns whether a loop should wait kAcceptRetry after AcceptOn has failed with errno `error`.
// That is so when the fault may last, as a lack of descriptors does: the socket then stays
// readable, and the loop would spin.
bool ShouldPauseAccepting(int error);
inline constexpr absl::Duration kAcceptRetry = absl::Milliseconds(100);

// Without its port; empty if the peer has gone.
std::string PeerAddressOf(const Descriptor& socket);

}  // namespace ropewalk::rpc
