#pragma once
// Keeps a process's keyring up with the mediator, on a thread of its own.

#include <thread>

#include "common/access/keyring.h"
#include "common/rpc/channel.h"

namespace ropewalk {

class KeyFetcher {
 public:
  // Both outlive it.
  KeyFetcher(rpc::Channel& mediator, Keyring& keyring);
  ~KeyFetcher();

 private:
  absl::Notification stop_;
  std::thread thread_;
};

}  // namespace ropewalk
