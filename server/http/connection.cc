#include "server/http/connection.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <array>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>

#include "common/cords.h"
#include "common/rpc/listener.h"

namespace ropewalk::http {
namespace {

using Watcher = boost::asio::posix::stream_descriptor;

constexpr absl::Duration kPeerCheckPeriod = absl::Seconds(5);
constexpr absl::Duration kLingerTime = absl::Seconds(2);
// Seven retransmissions take about half a minute on a local network.
constexpr int kMostUnansweredSegments = 7;
constexpr int kMostUnansweredProbes = 3;

absl::Status PeerLeft() { return absl::CancelledError("the client has gone"); }

}  // namespace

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

// Waits first, so that a flood of connections cannot keep the loop to itself.
Task<std::unique_ptr<Connection>> Connection::Accept() {
  for (;;) {
    co_await WaitUntilReady(false, absl::InfiniteFuture());
    Descriptor accepted = rpc::AcceptOn(socket_);
    if (accepted.valid()) co_return std::make_unique<Connection>(loop_, std::move(accepted));
    if (rpc::ShouldPauseAccepting(errno)) co_await Sleep(rpc::kAcceptRetry);
  }
}

void Connection::HangUp() { shutdown(socket_.get(), SHUT_RDWR); }

std::string Connection::peer_address() const { return rpc::PeerAddressOf(socket_); }

Task<bool> Connection::Secure(const TlsServer& server, absl::Time give_up) {
  constexpr char kHandshakeRecord = 0x16;
  char first = 0;
  const bool spoke = co_await WaitUntilReady(false, give_up);
  if (!spoke || recv(socket_.get(), &first, 1, MSG_PEEK) != 1) co_return false;
  if (first != kHandshakeRecord) {
    (co_await Send(absl::Cord(
         "HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\nthis port speaks HTTPS\n")))
        .IgnoreError();
    co_await Linger();
    co_return false;
  }
  tls_ = server.Begin(socket_.get());
  for (;;) {
    const TlsSession::Step::Outcome outcome = tls_->Handshake().outcome;
    if (outcome == TlsSession::Step::kDone || outcome == TlsSession::Step::kClosed)
      co_return outcome == TlsSession::Step::kDone;
    const bool ready = co_await WaitUntilReady(outcome == TlsSession::Step::kWantsToWrite, give_up);
    if (!ready) co_return false;
  }
}

// Waits first, so that a fast sender cannot keep the loop to itself.
Task<absl::StatusOr<size_t>> Connection::Receive(char* into, size_t most, absl::Time give_up) {
  for (bool to_write = false;;) {
    if (tls_ == nullptr || !tls_->has_unread()) {
      const bool ready = co_await WaitUntilReady(to_write, give_up);
      if (!ready) co_return PeerLeft();
    }
    if (tls_ != nullptr) {
      const TlsSession::Step step = tls_->Read(into, most);
      if (step.outcome == TlsSession::Step::kDone) co_return step.bytes;
      if (step.outcome == TlsSession::Step::kClosed) co_return PeerLeft();
      to_write = step.outcome == TlsSession::Step::kWantsToWrite;
      continue;
    }
    const ssize_t got = recv(socket_.get(), into, most, 0);
    if (got > 0) co_return got;
    if (got == 0 || (errno != EAGAIN && errno != EINTR)) co_return PeerLeft();
  }
}

Task<bool> Connection::WaitForRoom(absl::Time give_up) {
  const bool ready = co_await WaitUntilReady(true, loop_.Now() + kPeerCheckPeriod);
  co_return ready || (PeerAnswers() && loop_.Now() < give_up);
}

Task<absl::Status> Connection::SendSecurely(absl::Cord bytes, absl::Duration longest_pause) {
  // Whole records, rather than one for each small chunk of the cord.
  constexpr size_t kPortionBytes = size_t{64} * 1024;
  while (!bytes.empty()) {
    absl::Cord portion = TakeFront(bytes, kPortionBytes);
    const absl::string_view flat = portion.Flatten();
    const absl::Time began = loop_.Now();
    for (TlsSession::Step step; (step = tls_->Write(flat)).outcome != TlsSession::Step::kDone;) {
      if (step.outcome != TlsSession::Step::kWantsToWrite) co_return PeerLeft();
      const bool alive = co_await WaitForRoom(began + longest_pause);
      if (!alive) co_return PeerLeft();
    }
  }
  co_return absl::OkStatus();
}

Task<absl::Status> Connection::Send(absl::Cord bytes, absl::Duration longest_pause) {
  if (tls_ != nullptr) co_return co_await SendSecurely(std::move(bytes), longest_pause);
  absl::Time last_sent = loop_.Now();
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
      last_sent = loop_.Now();
    }
    if (std::cmp_equal(sent, offered)) continue;
    const bool alive = co_await WaitForRoom(last_sent + longest_pause);
    if (!alive) co_return PeerLeft();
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
  if (tls_ != nullptr) std::exchange(tls_, nullptr)->SendCloseNotify();
  shutdown(socket_.get(), SHUT_WR);
  const absl::Time give_up = loop_.Now() + kLingerTime;
  std::string unread(size_t{64} * 1024, '\0');
  while (loop_.Now() < give_up) {
    const auto got = co_await Receive(unread.data(), unread.size(), give_up);
    if (!got.ok()) break;
  }
}

}  // namespace ropewalk::http
