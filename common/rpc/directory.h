// One channel for each address that this process talks to. Thread-safe.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "absl/synchronization/mutex.h"
#include "common/rpc/grpc_channel.h"

namespace ropewalk::rpc {

class Directory {
 public:
  // Every connection to another process uses `credentials`.
  explicit Directory(Credentials credentials = {}) : credentials_(std::move(credentials)) {}

  // Sends calls for `address`, which is this process's own, straight to `channel`. `channel` must
  // outlive the directory.
  void AddLocal(const std::string& address, Channel& channel) {
    absl::MutexLock lock(&mutex_);
    local_[address] = &channel;
  }

  // Returns the channel to `address`, which is made on first use and stays valid as long as the
  // directory. An empty address gives a channel on which every call fails with UNAVAILABLE.
  Channel& To(const std::string& address) {
    if (address.empty()) return nowhere_;
    absl::MutexLock lock(&mutex_);
    if (const auto local = local_.find(address); local != local_.end()) return *local->second;
    auto& remote = remote_[address];
    if (remote == nullptr) remote = GrpcChannel::To(address, credentials_);
    return *remote;
  }

 private:
  struct Nowhere final : Channel {
    void Call(const char* /*path*/, absl::Cord /*request*/, absl::Duration /*timeout*/,
              Reply reply) override {
      reply(absl::UnavailableError("a disk has not been seen at any agent"));
    }
  };

  const Credentials credentials_;
  Nowhere nowhere_;
  absl::Mutex mutex_;
  std::map<std::string, Channel*> local_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, std::unique_ptr<GrpcChannel>> remote_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk::rpc
