// Streams a title from a broker, and continues from the same place at another broker if the first
// is lost or is draining. That needs a channel with several addresses. One thread runs the call;
// only Cancel may come from another.
#pragma once

#include "absl/synchronization/mutex.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/public_methods.h"

namespace ropewalk {

class RoamingCall {
 public:
  // Called with each response and its payload, as if they came from one unbroken call. Returning an
  // error ends the stream with that error.
  template <typename Response>
  using ResponseHandler = std::function<absl::Status(const Response&, absl::Cord data)>;

  // `brokers` must outlive the call.
  explicit RoamingCall(rpc::GrpcChannel& brokers) : brokers_(brokers) {}

  // Plays a title, and blocks until it ends or fails. Only a stream at normal speed can move to
  // another broker.
  absl::Status Play(v1::Open open, const ResponseHandler<v1::PlayResponse>& on_response);

  // Fetches a title's bytes, and blocks until they end. Fails with ABORTED if the broker is lost
  // and the title has been replaced meanwhile.
  absl::Status Get(v1::GetRequest request, const ResponseHandler<v1::GetResponse>& on_response);

  // Opens any other streaming RPC. It stays with one broker, but Cancel ends it too.
  std::shared_ptr<rpc::ClientStream> Open(const char* path);

  // Cancels the open calls and any that are opened later. Thread-safe.
  void Cancel();

 private:
  // Sends `request`, puts the first response in `first` and returns the call. If a broker is down
  // or full it tries the next: each one once or, with `keep_trying`, round and round for 20
  // seconds.
  absl::StatusOr<std::shared_ptr<rpc::ClientStream>> Begin(const char* path,
                                                           const absl::Cord& request,
                                                           bool keep_trying, absl::Cord& first);

  rpc::GrpcChannel& brokers_;
  absl::Mutex mutex_;
  std::vector<std::weak_ptr<rpc::ClientStream>> calls_ ABSL_GUARDED_BY(mutex_);
  bool cancelled_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace ropewalk
