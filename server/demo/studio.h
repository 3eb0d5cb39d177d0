#pragma once
// Makes the demo's titles and its live feed with ffmpeg, and sends them in as any client would.
// Thread-safe; it has a thread of its own.

#include <thread>

#include "absl/synchronization/mutex.h"
#include "common/rpc/grpc_channel.h"

namespace ropewalk::demo {

class Studio {
 public:
  // Returns the names of the titles that it makes.
  static std::vector<std::string> Titles();

  // Starts sending to the gRPC address `server`. `stocked` is called on the studio's thread, once
  // the titles are stored.
  Studio(const std::string& server, std::function<void()> stocked);
  ~Studio();

  // OK unless ffmpeg or the server has failed.
  absl::Status fault() const;

 private:
  absl::Status Run();
  // Gives ffmpeg's output to the call, whose first message is `first`.
  absl::Status Send(const char* path, absl::Cord first, const std::string& arguments,
                    absl::Cord last);

  const std::unique_ptr<rpc::GrpcChannel> server_;
  const std::function<void()> stocked_;
  std::atomic<bool> stopping_ = false;
  mutable absl::Mutex mutex_;
  absl::Status fault_ ABSL_GUARDED_BY(mutex_);
  std::thread thread_;
};

}  // namespace ropewalk::demo
