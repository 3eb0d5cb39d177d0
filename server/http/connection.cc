#include "server/http/connection.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <array>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>

#include "common/errors.h"

namespace ropewalk::http {
namespace {

using Watcher = boost::asio::posix::stream_descriptor;

constexpr absl::Duration kLongestPause = absl::Hours(4);
constexpr absl::Duration kPeerCheckPeriod = absl::Seconds(5);
constexpr absl::Duration kLingerTime = absl::Seconds(2);
constexpr absl::Duration kAcceptRetry = absl::Milliseconds(100);
// Seven retransmissions take about half a minute on a local network.
constexpr int kMostUnansweredSegments = 7;
constexpr int kMostUnansweredProbes = 3;

absl::Status PeerLeft() { return absl::CancelledError("the client has gone"); }

void SwitchOn(const Descriptor& socket, int level, int option) {
  const int on = 1;
  setsockopt(socket.get(), level, option, &on, sizeof(on));
}

}  // namespace

absl::StatusOr<Listener> Listen(const std::string& host, int port) {
  const std::string what = absl::StrCat("cannot listen on ", host, ":", port);
  const std::string bare = host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(bare.c_str(), std::to_string(port).c_str(), &hints, &found)) {
    return absl::InvalidArgumentError(absl::StrCat(what, ": ", gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> address(found, freeaddrinfo);
  Descriptor socket(::socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  SwitchOn(socket, SOL_SOCKET, SO_REUSEADDR);
  sockaddr_in6 bound = {};  // The port is in the same place for both families.
  socklen_t size = sizeof(bound);
  if (bind(socket.get(), address->ai_addr, address->ai_addrlen) != 0 ||
      listen(socket.get(), SOMAXCONN) != 0 ||
      getsockname(socket.get(), reinterpret_cast<sockaddr*>(&bound), &size) != 0) {
    return ErrnoStatus(what);
  }
  return Listener{std::move(socket), ntohs(bound.sin6_port)};
}

struct Connection::Watched {
  Watcher watcher;
  Signal woken;
  bool ready = false;
};

Connection::Connection(Loop& loop, Descriptor socket)
    : loop_(loop),
      socket_(std::move(socket)),
      watched_(new Watched{Watcher(loop.context(), socket_.get())}) {}

Connection::~Connection() { watched_->watcher.release(); }

Task<bool> Connection::WaitUntilReady(bool to_write, absl::Time until) {
  watched_->ready = false;
  watched_->watcher.async_wait(
      to_write ? Watcher::wait_write : Watcher::wait_read,
      [weak = std::weak_ptr(watched_)](const boost::system::error_code& error) {
        const std::shared_ptr<Watched> watched = weak.lock();
        if (watched == nullptr || error == boost::asio::error::operation_aborted) return;
        watched->ready = true;
        watched->woken.Notify();
      });
  co_await watched_->woken.Wait(until);
  if (!watched_->ready) watched_->watcher.cancel();
  co_return watched_->ready;
}

Task<std::unique_ptr<Connection>> Connection::Accept() {
  for (;;) {
    Descriptor accepted(accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
    if (accepted.valid()) {
      SwitchOn(accepted, IPPROTO_TCP, TCP_NODELAY);
      co_return std::make_unique<Connection>(loop_, std::move(accepted));
    }
    if (errno == EAGAIN) {
      co_await WaitUntilReady(false, absl::InfiniteFuture());
    } else {
      co_await watched_->woken.Wait(Loop::Now() +
                                    kAcceptRetry);  // Out of descriptors, most likely.
    }
  }
}

// Waits first, so that a fast sender cannot keep the loop to itself.
Task<absl::StatusOr<size_t>> Connection::Receive(char* into, size_t most, absl::Time give_up) {
  for (;;) {
    const bool ready = co_await WaitUntilReady(false, give_up);
    if (!ready) co_return PeerLeft();
    const ssize_t got = recv(socket_.get(), into, most, 0);
    if (got > 0) co_return got;
    if (got == 0 || (errno != EAGAIN && errno != EINTR)) co_return PeerLeft();
  }
}

Task<absl::Status> Connection::Send(absl::Cord bytes) {
  absl::Time give_up = Loop::Now() + kLongestPause;
  while (!bytes.empty()) {
    std::array<iovec, 64> parts;
    msghdr message{.msg_iov = parts.data()};
    size_t offered = 0;
    for (const absl::string_view chunk : bytes.Chunks()) {
      parts[message.msg_iovlen++] = {const_cast<char*>(chunk.data()), chunk.size()};
      offered += chunk.size();
      if (message.msg_iovlen == parts.size()) break;
    }
    const ssize_t sent = sendmsg(socket_.get(), &message, MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) co_return PeerLeft();
    if (sent > 0) {
      bytes.RemovePrefix(sent);
      give_up = Loop::Now() + kLongestPause;
    }
    if (std::cmp_equal(sent, offered)) continue;
    const bool ready = co_await WaitUntilReady(true, Loop::Now() + kPeerCheckPeriod);
    if (!ready && (!PeerAnswers() || Loop::Now() > give_up)) co_return PeerLeft();
  }
  co_return absl::OkStatus();
}

bool Connection::PeerAnswers() const {
  tcp_info info = {};
  socklen_t size = sizeof(info);
  getsockopt(socket_.get(), IPPROTO_TCP, TCP_INFO, &info, &size);
  return info.tcpi_retransmits < kMostUnansweredSegments &&
         info.tcpi_probes <= kMostUnansweredProbes;
}

Task<> Connection::Linger() {
  shutdown(socket_.get(), SHUT_WR);
  const absl::Time give_up = Loop::Now() + kLingerTime;
  std::string unread(size_t{64} * 1024, '\0');
  while (Loop::Now() < give_up) {
    const auto got = co_await Receive(unread.data(), unread.size(), give_up);
    if (!got.ok()) break;
  }
}

}  // namespace ropewalk::http
