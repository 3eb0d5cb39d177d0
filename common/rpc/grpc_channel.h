// A Channel to another process.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/rpc/channel.h"
#include "common/rpc/credentials.h"

namespace ropewalk::rpc {

// The client's end of a streaming call, for threads that may block: one may read while another
// writes. Dropping it cancels the call.
class ClientStream {
 public:
  virtual ~ClientStream() = default;

  // Sends one frame, blocking while the server is not reading. Returns false if the call is over,
  // and Finish then says why.
  virtual bool Write(absl::Cord frame) = 0;

  // Tells the server that no more frames will come.
  virtual void CloseWrites() = 0;

  // Blocks for the next frame. Returns nothing once the call is over.
  virtual std::optional<absl::Cord> Read() = 0;

  // Returns how the call ended. Call it once, after Read has returned nothing.
  virtual absl::Status Finish() = 0;

  // Ends the call, so that Read and Write return. Thread-safe.
  virtual void Cancel() = 0;
};

// A channel to one of several equivalent servers. It keeps to one address until that fails, and
// sends a call on to the next only if the call certainly had no effect. Thread-safe.
class GrpcChannel : public Channel {
 public:
  // Returns a channel to `addresses`, which is HOST:PORT or several with commas between. It
  // connects on first use. Destroying it cancels its unary calls and waits for them.
  static std::unique_ptr<GrpcChannel> To(const std::string& addresses,
                                         const Credentials& credentials = {});

  // Switches to the first address, starting with the one in use, whose server says that it is
  // ready. Returns false, and stays where it was, if none does. Blocks for up to a second on each.
  virtual bool FindServing() = 0;

  // Sends later calls to the next address; after the last comes the first.
  virtual void UseNextAddress() = 0;

  // Returns how many addresses the channel has.
  virtual size_t addresses() const = 0;

  // Starts a streaming call to the RPC at `path`, and blocks while it connects. It never returns
  // null: a failure shows in the stream's Finish. The stream must not outlive the channel.
  virtual std::unique_ptr<ClientStream> Open(const char* path) = 0;
};

// Discards the gRPC library's log, for programs whose standard error belongs to their user.
void SilenceGrpcLog();

}  // namespace ropewalk::rpc
