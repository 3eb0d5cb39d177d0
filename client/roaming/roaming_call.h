#pragma once
// A stream from a broker that goes on at another, from the same place, if the first is lost or is
// drained. That needs a channel with several addresses. One thread runs it.

#include "absl/synchronization/mutex.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/public_methods.h"

namespace ropewalk {

class RoamingCall {
 public:
  // Given each message as if from one unbroken call. An error ends the stream.
  template <typename Response>
  using Hear = std::function<absl::Status(const Response&, absl::Cord data)>;

  // `brokers` outlives it.
  explicit RoamingCall(rpc::GrpcChannel& brokers) : brokers_(brokers) {}

  // Only at normal speed can it move.
  absl::Status Play(v1::Open open, const Hear<v1::PlayResponse>& on_response);
  absl::Status Get(v1::GetRequest request, const Hear<v1::GetResponse>& on_response);
  // A call of any other kind, which does not move.
  std::shared_ptr<rpc::ClientStream> Open(const char* path);

  // From any thread.
  void Cancel();

 private:
  // Sends the request and reads the first answer. With `patient`, it tries one broker after
  // another.
  absl::StatusOr<std::shared_ptr<rpc::ClientStream>> Begin(const char* path,
                                                           const absl::Cord& request,
                                                           bool keep_trying, absl::Cord& first);

  rpc::GrpcChannel& brokers_;
  absl::Mutex mutex_;
  std::vector<std::weak_ptr<rpc::ClientStream>> calls_ ABSL_GUARDED_BY(mutex_);
  bool cancelled_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace ropewalk
