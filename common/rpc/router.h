// The RPCs that this process answers. GrpcServer offers them to the network; as a Channel, the
// router hands frames to the same handlers directly, so roles in one process copy no payload.
// Add every route before the first call; after that it is thread-safe.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "common/rpc/caller.h"
#include "common/rpc/channel.h"

namespace ropewalk::rpc {

// The server's end of a streaming call. One read and one write may be open at a time, and Finish is
// the last thing called. Callbacks come on any thread and must not block.
class ServerStream {
 public:
  virtual ~ServerStream() = default;

  virtual const Caller& caller() const = 0;
  // Gives nothing once the client has closed its side or gone.
  virtual void Read(std::function<void(std::optional<absl::Cord>)> done) = 0;
  // False once the client has gone. True does not mean delivered.
  virtual void Write(absl::Cord frame, std::function<void(bool)> done) = 0;
  virtual void WhenCancelled(std::function<void()> cancelled) = 0;
  // Breaks the call off, so that an open read or write ends.
  virtual void Abort() = 0;
  virtual void Finish(const absl::Status& status) = 0;
};

class Router final : public Channel {
 public:
  // Handlers must not block.
  using UnaryHandler = std::function<void(const Caller& caller, absl::Cord request, Reply reply)>;
  using StreamHandler = std::function<void(std::shared_ptr<ServerStream>)>;
  struct Route {
    UnaryHandler unary;  // One of the two is set.
    StreamHandler stream;
  };

  void AddUnary(const char* path, UnaryHandler handler) {
    routes_[path].unary = std::move(handler);
  }
  void AddStream(const char* path, StreamHandler handler) {
    routes_[path].stream = std::move(handler);
  }

  void Call(const char* path, absl::Cord request, absl::Duration /*timeout*/,
            Reply reply) override {
    const auto route = routes_.find(path);
    if (route == routes_.end() || !route->second.unary) {
      reply(absl::UnimplementedError(std::string("this process does not serve ") + path));
    } else {
      route->second.unary(Caller(), std::move(request), std::move(reply));
    }
  }

  const std::map<std::string, Route, std::less<>>& routes() const { return routes_; }

 private:
  std::map<std::string, Route, std::less<>> routes_;
};

}  // namespace ropewalk::rpc
