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
// How long to wait in the second case.
inline constexpr absl::Duration kAcceptRetry = absl::Milliseconds(100);

// Without its port; empty if the peer has gone.
std::string PeerAddressOf(const Descriptor& socket);

}  // namespace ropewalk::rpc
