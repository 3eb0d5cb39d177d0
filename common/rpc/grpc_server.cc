#include "common/rpc/grpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/codegen/server_callback_handlers.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <map>
#include <utility>

#include "absl/strings/match.h"
#include "absl/synchronization/mutex.h"
#include "common/check.h"
#include "common/rpc/grpc_acceptor.h"
#include "common/rpc/grpc_bridge.h"

namespace ropewalk::rpc {
namespace {

using Reactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// Every kind of call looks the same on the wire, so one two-way reactor serves them all.
class StreamReactor final : public Reactor, public ServerStream {
 public:
  // The reactor keeps itself alive until gRPC is done with it.
  static std::shared_ptr<StreamReactor> Make(grpc::CallbackServerContext* context) {
    auto reactor = std::make_shared<StreamReactor>();
    reactor->context_ = context;
    reactor->self_ = reactor;
    return reactor;
  }

  const Caller& caller() const override { return caller_; }
  void set_caller(Caller caller) { caller_ = std::move(caller); }
  // Counts this call in `open` until gRPC is done with it. Returns the new count.
  uint64_t CountIn(std::atomic<uint64_t>& open) { return ++*(open_ = &open); }

  void Read(std::function<void(std::optional<absl::Cord>)> done) override {
    read_done_ = std::move(done);
    StartRead(&incoming_);
  }

  void Write(absl::Cord frame, std::function<void(bool)> done) override {
    write_done_ = std::move(done);
    outgoing_ = ToByteBuffer(std::move(frame));
    StartWrite(&outgoing_);
  }

  void WhenCancelled(std::function<void()> cancelled) override {
    absl::MutexLock lock(&mutex_);
    on_cancel_ = std::move(cancelled);
    if (cancelled_) on_cancel_();
  }

  void Abort() override { context_->TryCancel(); }
  void Finish(const absl::Status& status) override { Reactor::Finish(ToGrpcStatus(status)); }

  void Answer(absl::StatusOr<absl::Cord> reply) {
    if (!reply.ok()) return Finish(reply.status());
    outgoing_ = ToByteBuffer(*std::move(reply));
    StartWriteAndFinish(&outgoing_, grpc::WriteOptions(), grpc::Status::OK);
  }

 private:
  void OnReadDone(bool ok) override {
    std::optional<absl::Cord> frame;
    if (ok) frame = ToCord(incoming_);
    incoming_.Clear();
    std::exchange(read_done_, nullptr)(std::move(frame));
  }

  void OnWriteDone(bool ok) override {
    outgoing_.Clear();
    if (write_done_) std::exchange(write_done_, nullptr)(ok);
  }

  void OnCancel() override {
    absl::MutexLock lock(&mutex_);
    cancelled_ = true;
    if (on_cancel_) on_cancel_();
  }

  void OnDone() override {
    if (open_ != nullptr) --*open_;
    const auto last = std::move(self_);
  }

  grpc::CallbackServerContext* context_ = nullptr;
  Caller caller_;
  std::atomic<uint64_t>* open_ = nullptr;
  std::shared_ptr<StreamReactor> self_;
  grpc::ByteBuffer incoming_;
  grpc::ByteBuffer outgoing_;
  std::function<void(std::optional<absl::Cord>)> read_done_;
  std::function<void(bool)> write_done_;

  absl::Mutex mutex_;
  bool cancelled_ ABSL_GUARDED_BY(mutex_) = false;
  std::function<void()> on_cancel_ ABSL_GUARDED_BY(mutex_);
};

// What CheckCall applies to every call.
struct CallChecks {
  Authenticator authenticator;
  ClientLimiter& client_limiter;
  std::atomic<uint64_t> open_calls = 0;
};

absl::StatusOr<Caller> CheckCall(const grpc::CallbackServerContext& context,
                                 const std::string& path, CallChecks& checks, StreamReactor& call) {
  // Only public calls are limited. Those between roles carry out work that has already been
  // admitted.
  if (absl::StartsWith(path, "/ropewalk.v1.")) {
    const std::string address = context.peer();
    RETURN_IF_ERROR(checks.client_limiter.ChargeRequest(address.substr(0, address.rfind(':'))));
    if (call.CountIn(checks.open_calls) > checks.client_limiter.most_connections())
      return checks.client_limiter.RefuseConnection();
  }
  const auto& metadata = context.client_metadata();
  const auto field = metadata.find("authorization");
  const auto peer = context.auth_context();
  return checks.authenticator(
      path, peer != nullptr && !peer->FindPropertyValues("x509_pem_cert").empty(),
      field == metadata.end() ? "" : absl::string_view(field->second.data(), field->second.size()));
}

Reactor* Accept(const std::string& path, const Router::Route& route, CallChecks& checks,
                grpc::CallbackServerContext* context) {
  const auto reactor = StreamReactor::Make(context);
  absl::StatusOr<Caller> caller = CheckCall(*context, path, checks, *reactor);
  if (!caller.ok()) {
    reactor->Finish(caller.status());
    return reactor.get();
  }
  reactor->set_caller(*std::move(caller));
  if (route.stream) {
    route.stream(reactor);
    return reactor.get();
  }
  reactor->Read([&route, call = reactor.get()](std::optional<absl::Cord> request) {
    if (!request) return call->Finish(absl::InvalidArgumentError("the call has no request"));
    route.unary(call->caller(), *std::move(request),
                [call](absl::StatusOr<absl::Cord> reply) { call->Answer(std::move(reply)); });
  });
  return reactor.get();
}

// Registers methods as generated code does, so that reflection lists the service.
class RoutedService final : public grpc::Service {
 public:
  void Add(const std::string& path, const Router::Route& route, CallChecks& checks) {
    AddMethod(new grpc::internal::RpcServiceMethod(
        path.c_str(), grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
    MarkMethodRawCallback(
        methods_++, new grpc::internal::CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>(
                        [&](grpc::CallbackServerContext* context) {
                          return Accept(path, route, checks, context);
                        }));
  }

 private:
  int methods_ = 0;
};

std::shared_ptr<grpc::ServerCredentials> ServerCredentialsFor(const std::optional<Tls>& tls) {
  if (!tls) return grpc::InsecureServerCredentials();
  // Processes of the cluster show a certificate, and other clients a token.
  grpc::SslServerCredentialsOptions options(GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tls->authority;
  options.pem_key_cert_pairs.push_back({tls->key, tls->certificate});
  return grpc::SslServerCredentials(options);
}

class RoutedServer final : public GrpcServer {
 public:
  RoutedServer(Authenticator authenticator, ClientLimiter& client_limiter)
      : checks_{std::move(authenticator), client_limiter} {}
  ~RoutedServer() override {
    acceptor_.reset();
    if (server_)
      server_->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(200));
  }

  bool Serve(Listener listener, const Router& router, const std::optional<Tls>& tls) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    external_acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
        ServerCredentialsFor(tls));
    builder.SetMaxReceiveMessageSize(kLargestMessageBytes);
    // A connection that stays silent is closed, so that it does not count towards the limit.
    builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 10'000);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kStreamWindowBytes);
    // A player whose machine dies while paused sends nothing, and must not keep its seat.
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
    for (const auto& [path, route] : router.routes()) {
      services_[path.substr(1, path.rfind('/') - 1)].Add(path, route, checks_);
    }
    for (auto& [name, service] : services_) builder.RegisterService(&service);
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) return false;
    SetServing(false);
    acceptor_.emplace(
        std::move(listener), checks_.client_limiter, [this](int listening, int accepted) {
          grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters connection;
          connection.listener_fd = listening;
          connection.fd = accepted;
          external_acceptor_->HandleNewConnection(&connection);
        });
    return true;
  }

  void SetServing(bool serving) override {
    auto* health = server_->GetHealthCheckService();
    health->SetServingStatus("", serving);
    for (const auto& [name, service] : services_) health->SetServingStatus(name, serving);
  }

 private:
  CallChecks checks_;
  std::map<std::string, RoutedService> services_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> external_acceptor_;
  std::optional<GrpcAcceptor> acceptor_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Start(Listener listener,
                                                              const Router& router,
                                                              const std::optional<Tls>& tls,
                                                              Authenticator authenticator,
                                                              ClientLimiter& client_limiter) {
  RouteGrpcLog(false);
  auto server = std::make_unique<RoutedServer>(std::move(authenticator), client_limiter);
  if (!server->Serve(std::move(listener), router, tls))
    return absl::InvalidArgumentError(
        "gRPC cannot start, most likely for a damaged certificate or key");
  RouteGrpcLog(true);
  return server;
}

}  // namespace ropewalk::rpc
