// Accepts connections on gRPC's behalf, on a thread of its own. gRPC 1.51 cannot limit them, and
// stops listening for good once accept(2) has run out of descriptors.
#pragma once

#include <sys/eventfd.h>
#include <sys/types.h>

#include <map>
#include <thread>

#include "common/rpc/client_limiter.h"
#include "common/rpc/listener.h"

namespace ropewalk::rpc {

class GrpcAcceptor {
 public:
  // Takes over the second descriptor, which came through the first.
  using Adopt = std::function<void(int listening, int accepted)>;

  // `client_limiter` outlives it.
  GrpcAcceptor(Listener listener, ClientLimiter& client_limiter, Adopt adopt);
  ~GrpcAcceptor();

 private:
  void Run();
  void AcceptOne(const Descriptor& socket);
  bool IsUnderLimit();

  const Listener listener_;
  ClientLimiter& client_limiter_;
  const Adopt adopt_;
  // gRPC does not say when it closes one; its number then names another inode, or none.
  std::map<int, ino_t> handed_over_;
  absl::Time counted_at_;
  const Descriptor stop_{eventfd(0, EFD_CLOEXEC)};
  std::thread thread_;
};

}  // namespace ropewalk::rpc
