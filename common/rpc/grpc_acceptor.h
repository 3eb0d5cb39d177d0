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
  // Hands gRPC the connection `accepted`, which came in on the socket `listening`. It takes
  // ownership of `accepted`, and is called on the acceptor's thread.
  using Adopt = std::function<void(int listening, int accepted)>;

  // Starts accepting. A connection beyond the limiter's most_connections() is closed at once.
  // `client_limiter` must outlive the acceptor.
  GrpcAcceptor(Listener listener, ClientLimiter& client_limiter, Adopt adopt);

  // Stops the thread and closes the listening sockets. Adopted connections stay open.
  ~GrpcAcceptor();

 private:
  void Run();
  void AcceptOne(const Descriptor& socket);
  bool IsUnderLimit();

  const Listener listener_;
  ClientLimiter& client_limiter_;
  const Adopt adopt_;
  // The inode of each adopted connection, by descriptor. gRPC does not say when it closes one, but
  // its descriptor then names another inode, or none.
  std::map<int, ino_t> handed_over_;
  absl::Time counted_at_;
  const Descriptor stop_{eventfd(0, EFD_CLOEXEC)};
  std::thread thread_;
};

}  // namespace ropewalk::rpc
