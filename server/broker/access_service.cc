// ropewalk.v1.Access.
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "common/rpc/public_methods.h"
#include "server/broker/services.h"

namespace ropewalk {
namespace {

// Slashes too, or a client would take "a/../b" for "b".
std::string PercentEncoded(absl::string_view text) {
  if (text == "." || text == "..") return absl::StrCat(text, "%7F");
  std::string encoded;
  for (const char letter : text) {
    const bool plain =
        absl::ascii_isalnum(letter) || letter == '-' || letter == '_' || letter == '.';
    encoded +=
        plain ? std::string(1, letter) : absl::StrFormat("%%%02X", static_cast<uint8_t>(letter));
  }
  return encoded;
}

Task<absl::StatusOr<v1::Identity>> ServeWhoAmI(Broker& broker, rpc::Caller caller,
                                               v1::WhoAmIRequest /*request*/) {
  const wire::Done asking;
  ASSIGN_OR_CO_RETURN(v1::Identity identity,
                      co_await broker.agent().mediator().Ask(rpc::mediator::kLocate, asking));
  identity.set_right(static_cast<v1::Right>(std::min(caller.standing, rpc::Standing::kOperator)));
  identity.set_token_name(caller.token_name);
  identity.set_secured(broker.options().keyring != nullptr);
  for (std::string& address : broker.options().mediators())
    identity.add_mediators(std::move(address));
  co_return identity;
}

Task<absl::StatusOr<v1::SignedUrls>> ServeSignUrl(Broker& broker, rpc::Caller caller,
                                                  v1::SignUrlRequest request) {
  ASSIGN_OR_CO_RETURN(const absl::Duration valid,
                      SecondsFromWire(request.valid_seconds(), "a URL's life"));
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await broker.Find(request.name()));
  v1::SignedUrls urls;
  if (const Keyring* keyring = broker.options().keyring) {
    ASSIGN_OR_CO_RETURN(*urls.mutable_grant(),
                        keyring->Grant(caller, request.name(),
                                       valid == absl::ZeroDuration() ? absl::Hours(1) : valid));
  }
  const std::string name = PercentEncoded(found.title().name());
  const std::string query = urls.grant().empty() ? "" : "?grant=" + urls.grant();
  const std::string& site = broker.options().http_origin;
  urls.set_hls(site + "/hls/" + name + "/index.m3u8" + query);
  urls.set_stream(site + "/stream/" + name + query);
  urls.set_bytes(site + "/titles/" + name + query);
  co_return urls;
}

}  // namespace

void AddAccessService(rpc::Router& router, Broker& broker) {
  AddUnaryRoute(router, broker, rpc::access::kWhoAmI, ServeWhoAmI);
  AddUnaryRoute(router, broker, rpc::access::kSignUrl, ServeSignUrl);
  Forward(router, broker, rpc::access::kCreateToken, rpc::mediator::kCreateToken);
  Forward(router, broker, rpc::access::kListTokens, rpc::mediator::kListTokens);
  Forward(router, broker, rpc::access::kRevokeToken, rpc::mediator::kRevokeToken);
}

}  // namespace ropewalk
