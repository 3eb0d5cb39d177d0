#include "common/rpc/grpc_acceptor.h"

#include <poll.h>
#include <sys/stat.h>

#include "absl/time/clock.h"

namespace ropewalk::rpc {
namespace {

// Under a flood, counting would otherwise take all of a processor.
constexpr absl::Duration kCountingTimeAConnection = absl::Microseconds(5);

ino_t InodeOf(int descriptor) {
  struct stat status = {};
  return fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

}  // namespace

GrpcAcceptor::GrpcAcceptor(Listener listener, ClientLimiter& client_limiter, Adopt adopt)
    : listener_(std::move(listener)),
      client_limiter_(client_limiter),
      adopt_(std::move(adopt)),
      thread_([this] { Run(); }) {}

GrpcAcceptor::~GrpcAcceptor() {
  eventfd_write(stop_.get(), 1);
  thread_.join();
}

void GrpcAcceptor::Run() {
  pthread_setname_np(pthread_self(), "acceptor");
  std::vector<pollfd> sources;
  sources.reserve(listener_.sockets.size() + 1);
  for (const Descriptor& socket : listener_.sockets) sources.push_back({socket.get(), POLLIN});
  sources.push_back({stop_.get(), POLLIN});
  while (poll(sources.data(), sources.size(), -1) < 0 || sources.back().revents == 0) {
    for (const Descriptor& socket : listener_.sockets) AcceptOne(socket);
  }
}

void GrpcAcceptor::AcceptOne(const Descriptor& socket) {
  Descriptor accepted = AcceptOn(socket);
  if (!accepted.valid()) {
    if (ShouldPauseAccepting(errno)) absl::SleepFor(kAcceptRetry);
  } else if (IsUnderLimit()) {
    handed_over_[accepted.get()] = InodeOf(accepted.get());
    adopt_(socket.get(), accepted.release());
  } else {
    client_limiter_.RefuseConnection().IgnoreError();
  }
}

bool GrpcAcceptor::IsUnderLimit() {
  const absl::Time now = SteadyClock().Now();
  if (handed_over_.size() >= client_limiter_.most_connections() &&
      now > counted_at_ + kCountingTimeAConnection * std::ssize(handed_over_)) {
    std::erase_if(handed_over_, [](const auto& one) { return InodeOf(one.first) != one.second; });
    counted_at_ = now;
  }
  return handed_over_.size() < client_limiter_.most_connections();
}

}  // namespace ropewalk::rpc
