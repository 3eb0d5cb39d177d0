#pragma once
// A real etcd of one node, on loopback, for as long as this lives.

#include <sys/types.h>

#include "mediator/etcd/etcd_store.h"
#include "tests/support/scratch_directory.h"

namespace ropewalk {

class EtcdServer {
 public:
  EtcdServer();
  ~EtcdServer();

  EtcdOptions options() const { return {address_}; }
  void Signal(int signal) const;

 private:
  ScratchDirectory scratch_;
  std::string address_;
  pid_t process_ = 0;
};

// One that stands for election.
struct Candidate {
  Candidate(const EtcdServer& server, const std::string& address)
      : etcd(server.options()), election(etcd, address, [](const auto& /*all*/) {}) {}

  std::shared_ptr<Leadership> AwaitLeadership() const;
  // Waits until the candidate has learnt from etcd who leads.
  void AwaitFirstRound() const;
  std::unique_ptr<KeyValueStore> OpenStore();

  Etcd etcd;
  Election election;
};

}  // namespace ropewalk
