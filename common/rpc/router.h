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

  // Returns who made the call.
  virtual const Caller& caller() const = 0;

  // Calls `done` with the next frame, or with nothing once the client has closed its side or gone.
  virtual void Read(std::function<void(std::optional<absl::Cord>)> done) = 0;

  // Sends `frame`, and calls `done` when the next may be sent: with false if the client has gone.
  // True does not mean that the frame was delivered.
  virtual void Write(absl::Cord frame, std::function<void(bool)> done) = 0;

  // Calls `cancelled` when the call is cancelled, or at once if it already has been. Replaces any
  // earlier callback.
  virtual void WhenCancelled(std::function<void()> cancelled) = 0;
  // Breaks the call off, so that an open read or write ends.
  virtual void Abort() = 0;

  // Ends the call with `status`. It must be called exactly once, even after Abort.
  virtual void Finish(const absl::Status& status) = 0;
};

class Router final : public Channel {
 public:
  // A handler may be called on any thread, and must not block. A unary one calls `reply` once, then
  // or later; a streaming one ends by calling the stream's Finish.
  using UnaryHandler = std::function<void(const Caller& caller, absl::Cord request, Reply reply)>;
  using StreamHandler = std::function<void(std::shared_ptr<ServerStream>)>;
  struct Route {
    UnaryHandler unary;  // One of the two is set.
    StreamHandler stream;
  };

  // Serves the RPC at `path`, which has one request and one response, with `handler`.
  void AddUnary(const char* path, UnaryHandler handler) {
    routes_[path].unary = std::move(handler);
  }

  // Serves the streaming RPC at `path` with `handler`.
  void AddStream(const char* path, StreamHandler handler) {
    routes_[path].stream = std::move(handler);
  }

  // Runs a unary handler on this thread, as a call from a peer. There is no timeout. Fails with
  // UNIMPLEMENTED if `path` has no unary handler.
  void Call(const char* path, absl::Cord request, absl::Duration /*timeout*/,
            Reply reply) override {
    const auto route = routes_.find(path);
    if (route == routes_.end() || !route->second.unary) {
      reply(absl::UnimplementedError(std::string("this process does not serve ") + path));
    } else {
      route->second.unary(Caller(), std::move(request), std::move(reply));
    }
  }

  // Returns the routes by their gRPC paths.
  const std::map<std::string, Route, std::less<>>& routes() const { return routes_; }

 private:
  std::map<std::string, Route, std::less<>> routes_;
};

}  // namespace ropewalk::rpc
