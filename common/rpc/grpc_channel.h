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
  // False if the call is over; Finish says why.
  virtual bool Write(absl::Cord frame) = 0;
  virtual void CloseWrites() = 0;
  virtual std::optional<absl::Cord> Read() = 0;
  // After Read has given nothing.
  virtual absl::Status Finish() = 0;
  // From any thread: makes Read and Write return.
  virtual void Cancel() = 0;
};

class GrpcChannel : public Channel {
 public:
  // `addresses` is HOST:PORT, or several with commas, of which the first that answers is used.
  // Connects on first use. Destroying the channel cancels its unary calls and waits for them.
  static std::unique_ptr<GrpcChannel> To(const std::string& addresses,
                                         const Credentials& credentials = {});

  // Turns to the first address, from the one in use on, whose server says that it is ready. False
  // if none does. Blocks for up to a second on each.
  virtual bool FindServing() = 0;
  virtual void UseNextAddress() = 0;
  virtual size_t addresses() const = 0;

  // The stream must not outlive the channel.
  virtual std::unique_ptr<ClientStream> Open(const char* path) = 0;
};

// For programs whose standard error belongs to their user.
void SilenceGrpcLog();

}  // namespace ropewalk::rpc
