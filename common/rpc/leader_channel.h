// A Channel to whichever of several mediators leads. A call that is not served goes on to the next.
// One that is still open when another mediator has answered fails at once, rather than at its
// timeout. Thread-safe.
#pragma once

#include <string>
#include <vector>

#include "common/rpc/directory.h"

namespace ropewalk::rpc {

class LeaderChannel final : public Channel {
 public:
  // `addresses` are the mediators, and may be empty until SetAddresses. `directory` must outlive
  // the channel.
  LeaderChannel(Directory& directory, std::vector<std::string> addresses);
  ~LeaderChannel() override { Close(); }

  // Makes every later call fail, and waits until no thread is using the directory through this
  // channel.
  void Close();

  // Replaces the list of mediators, and tries the first of them next, so put the leader there. An
  // empty list is ignored.
  void SetAddresses(std::vector<std::string> addresses);

  // Returns the list of mediators as it was last set.
  std::vector<std::string> addresses() const;

  void Call(const char* path, absl::Cord request, absl::Duration timeout, Reply reply) override;

 private:
  struct State;
  const std::shared_ptr<State> state_;  // Shared with calls that outlive the channel.
};

}  // namespace ropewalk::rpc
