#pragma once
// A Channel to whichever of several mediators leads. A call that is not served goes on to the next.
// One that is still open when another mediator has answered fails at once, rather than at its
// timeout. Thread-safe.

#include <string>
#include <vector>

#include "common/rpc/directory.h"

namespace ropewalk::rpc {

class LeaderChannel final : public Channel {
 public:
  // `directory` outlives it.
  LeaderChannel(Directory& directory, std::vector<std::string> addresses);
  ~LeaderChannel() override { Close(); }
  // From then on it calls nobody.
  void Close();

  // For one who knows them, the leader first.
  void SetAddresses(std::vector<std::string> addresses);
  std::vector<std::string> addresses() const;

  void Call(const char* path, absl::Cord request, absl::Duration timeout, Reply reply) override;

 private:
  struct State;
  const std::shared_ptr<State> state_;  // Shared with calls that outlive the channel.
};

}  // namespace ropewalk::rpc
