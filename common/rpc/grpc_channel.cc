#include "common/rpc/grpc_channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

#include <atomic>
#include <chrono>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_split.h"
#include "absl/synchronization/mutex.h"
#include "common/rpc/grpc_bridge.h"
#include "common/rpc/grpc_errors.h"

namespace ropewalk::rpc {
namespace {

// One server's address, and the connection to it.
struct Peer {
  Peer(const std::string& where, const Credentials& credentials)
      : address(where),
        token(credentials.token),
        channel(Connect(where, credentials.tls)),
        stub(channel) {}

  grpc::ClientContext* AddToken(grpc::ClientContext& context) const {
    if (!token.empty()) context.AddMetadata("authorization", "Bearer " + token);
    return &context;
  }

  static std::shared_ptr<grpc::Channel> Connect(const std::string& address,
                                                const std::optional<Tls>& tls) {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(kLargestMessageBytes);
    arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
    arguments.SetInt(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kStreamWindowBytes);
    arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
    arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 500);
    // Despite its name, this is how long one attempt to connect may take.
    arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 3000);
    // A connection that a partition has cut is given up, rather than left to TCP's backoff.
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
    return grpc::CreateCustomChannel(
        "dns:///" + address,
        tls ? grpc::SslCredentials({tls->authority, tls->key, tls->certificate})
            : grpc::InsecureChannelCredentials(),
        arguments);
  }

  std::string address;
  std::string token;
  std::shared_ptr<grpc::Channel> channel;
  grpc::GenericStub stub;
};

class BlockingStream final : public ClientStream {
 public:
  BlockingStream(Peer& peer, const char* path)
      : address_(peer.address),
        call_(peer.stub.PrepareCall(peer.AddToken(context_), path, &queue_)) {
    call_->StartCall(&writing_);
    started_ = Completed(writing_);
  }

  ~BlockingStream() override {
    if (!finished_) {
      context_.TryCancel();
      Finish().IgnoreError();
    }
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
    }
  }

  bool Write(absl::Cord frame) override {
    if (!started_) return false;
    call_->Write(ToByteBuffer(std::move(frame)), &writing_);
    return Completed(writing_);
  }

  void CloseWrites() override {
    if (!started_) return;
    call_->WritesDone(&writing_);
    Completed(writing_);
  }

  std::optional<absl::Cord> Read() override {
    if (!started_) return std::nullopt;
    grpc::ByteBuffer buffer;
    call_->Read(&buffer, &reading_);
    if (!Completed(reading_)) return std::nullopt;
    return ToCord(buffer);
  }

  absl::Status Finish() override {
    grpc::Status status;
    call_->Finish(&status, &reading_);
    Completed(reading_);
    finished_ = true;
    return ExplainGrpcError(FromGrpcStatus(status), address_);
  }

  void Cancel() override { context_.TryCancel(); }

  bool started() const { return started_; }

 private:
  using Outcome = std::optional<bool>;

  // Waits for the operation tagged `outcome`, and returns whether it succeeded. The reading and the
  // writing thread take turns to poll the queue, and each records any result that is the other's.
  bool Completed(Outcome& outcome) {
    absl::MutexLock lock(&mutex_);
    const auto may_go_on = [&] { return outcome.has_value() || !polling_; };
    for (; mutex_.Await(absl::Condition(&may_go_on)), !outcome; polling_ = false) {
      polling_ = true;
      mutex_.Unlock();
      void* tag = &outcome;
      bool ok = false;
      queue_.Next(&tag, &ok);
      mutex_.Lock();
      *static_cast<Outcome*>(tag) = ok;
    }
    return *std::exchange(outcome, std::nullopt);
  }

  absl::Mutex mutex_;
  Outcome reading_;
  Outcome writing_;
  bool polling_ = false;
  std::string address_;
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call_;
  bool started_ = false;
  bool finished_ = false;
};

class PeerChannel final : public GrpcChannel {
 public:
  PeerChannel(const std::string& addresses, const Credentials& credentials) {
    for (const absl::string_view address : absl::StrSplit(addresses, ',')) {
      peers_.push_back(std::make_unique<Peer>(std::string(address), credentials));
    }
  }

  ~PeerChannel() override {
    std::vector<std::shared_ptr<UnaryCall>> open;
    {
      absl::MutexLock lock(&mutex_);
      open.assign(calls_.begin(), calls_.end());
    }
    for (const auto& call : open) call->context.TryCancel();
    const auto idle = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return calls_.empty(); };
    absl::MutexLock lock(&mutex_, absl::Condition(&idle));
  }

  void Call(const char* path, absl::Cord request, absl::Duration timeout, Reply reply) override {
    Attempt(path, std::move(request), timeout, std::move(reply), peers_.size());
  }

  std::unique_ptr<ClientStream> Open(const char* path) override {
    for (size_t left = peers_.size();; --left) {
      auto stream = std::make_unique<BlockingStream>(*peers_[current_ % peers_.size()], path);
      if (stream->started() || left == 1) return stream;
      ++current_;
    }
  }

  bool FindServing() override {
    const size_t first = current_;
    for (size_t chosen = first; chosen < first + peers_.size(); ++chosen) {
      current_ = chosen;
      absl::Notification done;
      bool serving = false;
      Attempt(
          "/grpc.health.v1.Health/Check", {}, absl::Seconds(1),
          [&](const absl::StatusOr<absl::Cord>& reply) {
            serving = reply.ok() && *reply == "\x08\x01";  // status: SERVING
            done.Notify();
          },
          1);
      done.WaitForNotification();
      if (serving) return true;
    }
    current_ = first;
    return false;
  }

  void UseNextAddress() override { ++current_; }
  size_t addresses() const override { return peers_.size(); }

 private:
  struct UnaryCall {
    grpc::ClientContext context;
    grpc::ByteBuffer request;
    grpc::ByteBuffer response;
  };

  void Attempt(const char* path, absl::Cord request, absl::Duration timeout, Reply reply,
               size_t attempts, const absl::Status& earlier = absl::OkStatus()) {
    // Only `calls_` owns the call. If the callback did, gRPC's thread could drop the last reference
    // to the channel, which tears down the queue that the thread is still polling.
    auto owned = std::make_shared<UnaryCall>();
    UnaryCall* const call = owned.get();
    call->request = ToByteBuffer(request);
    if (timeout != absl::InfiniteDuration()) {
      call->context.set_deadline(absl::ToChronoTime(absl::Now() + timeout));
    }
    {
      absl::MutexLock lock(&mutex_);
      calls_.insert(std::move(owned));
    }
    const size_t chosen = current_;
    Peer& peer = *peers_[chosen % peers_.size()];
    auto done = [=, this, &peer](const grpc::Status& raw) {
      const absl::Status status = ExplainGrpcError(FromGrpcStatus(raw), peer.address);
      if (size_t failed = chosen; IsOutage(status))
        current_.compare_exchange_strong(failed, chosen + 1);
      // Only a call that was not served is sent again: any other may have had its effect.
      if (IsNotServed(status)) {
        // The reason of a server that answered tells more than that another is down.
        const absl::Status& reason = IsUnreached(status) && !earlier.ok() ? earlier : status;
        attempts > 1 ? Attempt(path, request, timeout, reply, attempts - 1, reason) : reply(reason);
      } else if (status.ok()) {
        absl::Cord frame = ToCord(call->response);
        call->response.Clear();
        reply(std::move(frame));
      } else {
        reply(status);
      }
      absl::MutexLock lock(&mutex_);
      calls_.erase(call);
    };
    peer.stub.UnaryCall(peer.AddToken(call->context), path, {}, &call->request, &call->response,
                        done);
  }

  std::vector<std::unique_ptr<Peer>> peers_;
  std::atomic<size_t> current_{0};
  absl::Mutex mutex_;
  absl::flat_hash_set<std::shared_ptr<UnaryCall>> calls_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::unique_ptr<GrpcChannel> GrpcChannel::To(const std::string& addresses,
                                             const Credentials& credentials) {
  return std::make_unique<PeerChannel>(addresses, credentials);
}

void SilenceGrpcLog() { RouteGrpcLog(false); }

}  // namespace ropewalk::rpc
