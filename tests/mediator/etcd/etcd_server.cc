#include "tests/mediator/etcd/etcd_server.h"

#include <arpa/inet.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>

#include "common/descriptor.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

// Binds `probe` to a free port, and returns the address. The port is free again once it is closed.
std::string FreeAddress(const Descriptor& probe) {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof(address);
  ROPEWALK_CHECK(bind(probe.get(), reinterpret_cast<sockaddr*>(&address), size) == 0);
  getsockname(probe.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return "127.0.0.1:" + std::to_string(ntohs(address.sin_port));
}

// etcd is a real process, so this waits in real time. It gives up after a minute.
void PollUntil(const std::function<bool()>& done) {
  const absl::Time give_up = absl::Now() + absl::Minutes(1);
  while (!done()) {
    ROPEWALK_CHECK(absl::Now() < give_up);
    absl::SleepFor(absl::Milliseconds(10));
  }
}

}  // namespace

EtcdServer::EtcdServer() {
  std::string peers;
  {
    // Both probes are open at once, so that they cannot be given the same port.
    const Descriptor for_clients(socket(AF_INET, SOCK_STREAM, 0));
    const Descriptor for_peers(socket(AF_INET, SOCK_STREAM, 0));
    address_ = FreeAddress(for_clients);
    peers = "http://" + FreeAddress(for_peers);
  }
  const std::string clients = "http://" + address_;
  const std::string members = "default=" + peers;
  const std::string data = scratch_.File("etcd");
  process_ = fork();
  if (process_ != 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  execlp("etcd", "etcd", "--data-dir", data.c_str(), "--listen-client-urls", clients.c_str(),
         "--advertise-client-urls", clients.c_str(), "--listen-peer-urls", peers.c_str(),
         "--initial-advertise-peer-urls", peers.c_str(), "--initial-cluster", members.c_str(),
         "--heartbeat-interval=20", "--election-timeout=100", "--logger=zap", "--log-level=fatal",
         nullptr);
  _exit(1);
}

EtcdServer::~EtcdServer() {
  Signal(SIGKILL);
  waitpid(process_, nullptr, 0);
}

void EtcdServer::Signal(int signal) const {
  kill(process_, signal);
  // Until all its threads have stopped, etcd could still answer a call.
  if (signal == SIGSTOP) waitpid(process_, nullptr, WUNTRACED);
}

std::shared_ptr<Leadership> Candidate::AwaitLeadership() const {
  std::shared_ptr<Leadership> leadership;
  PollUntil([&] { return (leadership = election.leadership()) != nullptr; });
  return leadership;
}

void Candidate::AwaitFirstRound() const {
  PollUntil([&] { return election.etcd_status().ok(); });
}

std::unique_ptr<KeyValueStore> Candidate::OpenStore() {
  return Must(OpenEtcdStore(etcd, AwaitLeadership()));
}

}  // namespace ropewalk
