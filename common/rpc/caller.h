// Who is making a call, as far as the server could tell from its credentials.
#pragma once

#include <cstdint>
#include <string>

namespace ropewalk::rpc {

// What a caller may do. Each level includes those before it, and the first four have the numbers of
// v1::Right. A peer is a process of the cluster, or anyone on a server that asks for no
// credentials.
enum class AccessLevel { kAnyone, kViewer, kEditor, kOperator, kPeer };

// The default value describes a call from within this process.
struct Caller {
  AccessLevel access_level = AccessLevel::kPeer;
  uint64_t token_id = 0;  // Zero if the caller showed no token.
  std::string token_name;
  int64_t expires_unix_seconds = 0;  // When its token or signed URL expires; zero for never.
  bool remote = false;               // The call came over the network.
  bool checked = false;  // The call came over the network to a server that asks for credentials.

  bool is_peer() const { return access_level == AccessLevel::kPeer; }
};

}  // namespace ropewalk::rpc
