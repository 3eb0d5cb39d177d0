#include "common/rpc/leader_channel.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"

namespace ropewalk::rpc {

struct LeaderChannel::State : std::enable_shared_from_this<State> {
  struct OpenCall {
    const char* path = nullptr;
    absl::Cord request;
    absl::Duration timeout;
    Reply reply;
    std::string address;
    size_t attempts = 0;
    absl::Status refusal =
        NotServed("no mediator is known: none has joined etcd, or etcd does not answer");
  };

  explicit State(Directory& directory) : directory(directory) {}

  void Attempt(OpenCall call) {
    absl::ReleasableMutexLock lock(&mutex);
    if (closed || call.attempts >= addresses.size()) {
      lock.Release();
      return call.reply(call.refusal);
    }
    ++call.attempts;
    call.address = addresses[current % addresses.size()];
    const OpenCall sent{call.path, call.request, call.timeout, nullptr, call.address};
    const uint64_t number = calls_made++;
    open.emplace(number, std::move(call));
    ++sending;
    lock.Release();
    directory.To(sent.address)
        .Call(sent.path, sent.request, sent.timeout,
              [self = shared_from_this(), number](absl::StatusOr<absl::Cord> reply) {
                self->OnReply(number, std::move(reply));
              });
    absl::MutexLock done(&mutex);
    --sending;
  }

  void OnReply(uint64_t number, absl::StatusOr<absl::Cord> reply) {
    absl::ReleasableMutexLock lock(&mutex);
    auto entry = open.extract(number);
    if (entry.empty()) return;
    OpenCall& call = entry.mapped();
    const bool passed_over = IsNotServed(reply.status());
    if ((passed_over || absl::IsDeadlineExceeded(reply.status())) && !addresses.empty() &&
        addresses[current % addresses.size()] == call.address)
      ++current;
    const std::vector<Reply> stranded =
        reply.ok() ? TakeCallsNotTo(call.address) : std::vector<Reply>();
    lock.Release();

    for (const Reply& other : stranded)
      other(absl::UnavailableError("another mediator has taken over; try again"));
    if (!passed_over) return call.reply(std::move(reply));
    // A standby knows better why there is no leader than does a dead connection.
    if (call.attempts == 1 || !IsUnreached(reply.status())) call.refusal = reply.status();
    Attempt(std::move(call));
  }

  std::vector<Reply> TakeCallsNotTo(const std::string& leader) {
    std::vector<Reply> replies;
    if (const auto found = std::ranges::find(addresses, leader); found != addresses.end())
      current = found - addresses.begin();
    absl::erase_if(open, [&](auto& entry) {
      if (entry.second.address != leader) replies.push_back(entry.second.reply);
      return entry.second.address != leader;
    });
    return replies;
  }

  Directory& directory;
  absl::Mutex mutex;  // For all that follows.
  std::vector<std::string> addresses;
  size_t current = 0;
  absl::flat_hash_map<uint64_t, OpenCall> open;
  uint64_t calls_made = 0;
  int sending = 0;
  bool closed = false;
};

LeaderChannel::LeaderChannel(Directory& directory, std::vector<std::string> addresses)
    : state_(std::make_shared<State>(directory)) {
  state_->addresses = std::move(addresses);
}

void LeaderChannel::Close() {
  absl::MutexLock lock(&state_->mutex);
  state_->closed = true;
  const auto idle = [this] { return state_->sending == 0; };
  state_->mutex.Await(absl::Condition(&idle));
}

void LeaderChannel::SetAddresses(std::vector<std::string> addresses) {
  absl::MutexLock lock(&state_->mutex);
  if (addresses.empty()) return;
  state_->addresses = std::move(addresses);
  state_->current = 0;
}

std::vector<std::string> LeaderChannel::addresses() const {
  absl::MutexLock lock(&state_->mutex);
  return state_->addresses;
}

void LeaderChannel::Call(const char* path, absl::Cord request, absl::Duration timeout,
                         Reply reply) {
  state_->Attempt({path, std::move(request), timeout, std::move(reply)});
}

}  // namespace ropewalk::rpc
