#include "tests/mediator/etcd/etcd_server.h"

#include <arpa/inet.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>

#include "common/descriptor.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

std::string FreeAddress() {
  const Descriptor probe(socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof(address);
  ROPEWALK_CHECK(bind(probe.get(), reinterpret_cast<sockaddr*>(&address), size) == 0);
  getsockname(probe.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return "127.0.0.1:" + std::to_string(ntohs(address.sin_port));
}

}  // namespace

EtcdServer::EtcdServer() : address_(FreeAddress()) {
  const std::string clients = "http://" + address_;
  const std::string peers = "http://" + FreeAddress();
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

void EtcdServer::Signal(int signal) const { kill(process_, signal); }

std::shared_ptr<Leadership> Candidate::AwaitLeadership() const {
  for (const absl::Time give_up = absl::Now() + absl::Minutes(1);;
       absl::SleepFor(absl::Milliseconds(10))) {
    if (auto leadership = election.leadership()) return leadership;
    ROPEWALK_CHECK(absl::Now() < give_up);
  }
}

std::unique_ptr<KeyValueStore> Candidate::OpenStore() {
  return Must(OpenEtcdStore(etcd, AwaitLeadership()));
}

}  // namespace ropewalk
