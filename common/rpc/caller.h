#pragma once
// Who is making a call, as far as the door could tell. A value.

#include <cstdint>
#include <string>

namespace ropewalk::rpc {

// Each includes those before it. The first four are numbered as v1::Right is.
enum class Standing { kAnyone, kViewer, kEditor, kOperator, kPeer };

struct Caller {
  Standing standing = Standing::kPeer;  // A process of the cluster, or anyone on an open server.
  uint64_t token_id = 0;
  std::string token_name;
  int64_t expires_unix_seconds = 0;
  bool remote = false;
  bool checked = false;  // It came through a door that asks for credentials.

  bool is_peer() const { return standing == Standing::kPeer; }
};

}  // namespace ropewalk::rpc
