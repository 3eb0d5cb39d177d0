#pragma once
// Keeps a process's keyring up to date, by asking the mediator from a thread of its own.

#include <thread>

#include "common/access/keyring.h"
#include "common/rpc/channel.h"

namespace ropewalk {

class KeyFetcher {
 public:
  // Starts asking. Both arguments outlive it.
  KeyFetcher(rpc::Channel& mediator, Keyring& keyring);
  // Waits for the thread, which may take a second if the mediator does not answer.
  ~KeyFetcher();

 private:
  absl::Notification stop_;
  std::thread thread_;
};

}  // namespace ropewalk
