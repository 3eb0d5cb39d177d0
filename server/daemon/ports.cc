#include "server/daemon/ports.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <string>

#include "common/check.h"
#include "common/errors.h"
#include "common/values.h"

namespace ropewalk {
namespace {

bool IsEveryAddress(const std::string& host) { return host == "0.0.0.0" || host == "[::]"; }

absl::Status CheckExposure(const Settings& settings, const Address& address,
                           const rpc::Listener& listener) {
  if (listener.on_loopback || !settings.tls.empty() || settings.insecure) return absl::OkStatus();
  return absl::FailedPreconditionError(
      address.text() +
      " is beyond loopback, where anyone could then read and remove every title. Give --tls DIR "
      "(see `ropewalkd certs`), or --insecure");
}

}  // namespace

absl::StatusOr<rpc::Listener> ListenForHttp(const Settings& settings) {
  ASSIGN_OR_RETURN(rpc::Listener listener, rpc::Listen(settings.http.host, settings.http.port));
  RETURN_IF_ERROR(CheckExposure(settings, settings.http, listener));
  return listener;
}

absl::StatusOr<rpc::Listener> ListenForGrpc(const Settings& settings) {
  const Address& address = settings.grpc;
  // Peers may know this machine's name by either kind of address, so IPv6, which takes both, is
  // tried first.
  const bool takes_any_ipv4 = address.host == "0.0.0.0";
  auto listener = rpc::Listen(takes_any_ipv4 ? "[::]" : address.host, address.port);
  if (!listener.ok() && takes_any_ipv4) listener = rpc::Listen(address.host, address.port);
  if (listener.ok()) RETURN_IF_ERROR(CheckExposure(settings, address, *listener));
  return listener;
}

// The two ports must leave descriptors for disks, peers and children.
ClientLimiter::Limits ClientLimitsOf(const Settings& settings) {
  ClientLimiter::Limits limits;
  rlimit files = {};
  getrlimit(RLIMIT_NOFILE, &files);
  limits.connections = settings.max_connections.value_or(
      std::min<uint64_t>(limits.connections, files.rlim_cur * 2 / 5));
  limits.requests_per_second = settings.max_request_rate.value_or(limits.requests_per_second);
  return limits;
}

Address AdvertisedGrpcAddress(const Settings& settings, int port) {
  Address address = settings.advertise.value_or(Address{settings.grpc.host, port});
  char name[256] = {};
  if (IsEveryAddress(address.host) && gethostname(name, sizeof(name) - 1) == 0) address.host = name;
  return address;
}

Address AdvertisedHttpAddress(const Settings& settings, int port) {
  const std::string& host = settings.http.host;
  return {IsEveryAddress(host) ? AdvertisedGrpcAddress(settings, 0).host : host, port};
}

absl::StatusOr<std::shared_ptr<const http::TlsServer>> HttpsServerOf(const Settings& settings,
                                                                     const rpc::Tls& cluster_tls,
                                                                     Metrics& metrics) {
  auto server = http::TlsServer::Create(cluster_tls);
  RETURN_IF_ERROR(InContext(Quoted(settings.tls), server.status()));
  absl::Time expiry = (*server)->expiry();
  if (const std::string stem = settings.tls + "/http"; std::filesystem::exists(stem + ".crt")) {
    rpc::Tls other;
    ASSIGN_OR_RETURN(other.certificate, rpc::ReadPemFile(stem + ".crt"));
    ASSIGN_OR_RETURN(other.key, rpc::ReadPemFile(stem + ".key"));
    server = http::TlsServer::Create(other);
    RETURN_IF_ERROR(InContext(Quoted(stem + ".crt"), server.status()));
    expiry = std::min(expiry, (*server)->expiry());
  }
  metrics.certificate_expiry.Add({}).Set(static_cast<double>(absl::ToUnixSeconds(expiry)));
  return server;
}

}  // namespace ropewalk
