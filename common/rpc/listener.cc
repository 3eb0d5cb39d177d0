#include "common/rpc/listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <cstring>
#include <memory>
#include <set>

#include "absl/strings/strip.h"
#include "common/errors.h"

namespace ropewalk::rpc {
namespace {

void SetOption(const Descriptor& socket, int level, int option, int value) {
  setsockopt(socket.get(), level, option, &value, sizeof(value));
}

bool IsLoopback(const sockaddr_in6& address) {
  if (address.sin6_family == AF_INET6) return IN6_IS_ADDR_LOOPBACK(&address.sin6_addr);
  return ntohl(reinterpret_cast<const sockaddr_in&>(address).sin_addr.s_addr) >> 24 ==
         IN_LOOPBACKNET;
}

// Adds to `listener` a socket that listens on `address`. Returns zero, or an errno.
int AddSocket(const addrinfo& address, Listener& listener) {
  // The port is in the same place for both families.
  sockaddr_in6 bound = {};
  socklen_t size = address.ai_addrlen;
  std::memcpy(&bound, address.ai_addr, size);
  bound.sin6_port = htons(listener.port);
  Descriptor socket(::socket(address.ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!socket.valid()) return errno;
  SetOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  SetOption(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  if (bind(socket.get(), reinterpret_cast<sockaddr*>(&bound), size) != 0 ||
      listen(socket.get(), SOMAXCONN) != 0 ||
      getsockname(socket.get(), reinterpret_cast<sockaddr*>(&bound), &size) != 0)
    return errno;
  listener.sockets.push_back(std::move(socket));
  listener.port = ntohs(bound.sin6_port);
  listener.on_loopback &= IsLoopback(bound);
  return 0;
}

}  // namespace

absl::StatusOr<Listener> Listen(const std::string& host, int port) {
  const std::string what = absl::StrCat("cannot listen on ", host, ":", port);
  const std::string bare(absl::StripSuffix(absl::StripPrefix(host, "["), "]"));
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(bare.c_str(), "0", &hints, &found))
    return absl::InvalidArgumentError(absl::StrCat(what, ": ", gai_strerror(error)));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> addresses(found, freeaddrinfo);

  Listener listener{.port = port};
  std::set<std::string> seen;
  int error = 0;
  for (; found != nullptr; found = found->ai_next) {
    if (!seen.emplace(reinterpret_cast<char*>(found->ai_addr), found->ai_addrlen).second) continue;
    error = AddSocket(*found, listener);
    // A name may have addresses that this machine lacks.
    if (error != 0 && error != EADDRNOTAVAIL && error != EAFNOSUPPORT)
      return ErrnoStatus(what, error);
  }
  if (listener.sockets.empty()) return ErrnoStatus(what, error);
  return listener;
}

Descriptor AcceptOn(const Descriptor& socket) {
  Descriptor accepted(accept4(socket.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  if (!accepted.valid()) return accepted;
  SetOption(accepted, IPPROTO_TCP, TCP_NODELAY, 1);
  // Keep-alives close the connection of an idle peer whose machine has gone.
  SetOption(accepted, SOL_SOCKET, SO_KEEPALIVE, 1);
  SetOption(accepted, IPPROTO_TCP, TCP_KEEPIDLE, 60);
  SetOption(accepted, IPPROTO_TCP, TCP_KEEPINTVL, 10);
  return accepted;
}

bool ShouldPauseAccepting(int error) { return error != EAGAIN && error != ECONNABORTED; }

std::string PeerAddressOf(const Descriptor& socket) {
  sockaddr_in6 peer = {};
  socklen_t size = sizeof(peer);
  char text[NI_MAXHOST] = {};
  if (getpeername(socket.get(), reinterpret_cast<sockaddr*>(&peer), &size) == 0)
    getnameinfo(reinterpret_cast<sockaddr*>(&peer), size, text, sizeof(text), nullptr, 0,
                NI_NUMERICHOST);
  return text;
}

}  // namespace ropewalk::rpc
