// ropewalk.v1.Access.
#include <algorithm>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "common/access/keyring.h"
#include "common/rpc/public_methods.h"
#include "server/broker/titles/title_finder.h"
#include "server/grpc/services.h"

namespace ropewalk {
namespace {

// Encodes a title's name for a URL. Slashes are encoded too, or a client would take "a/../b" for
// "b". The names "." and ".." get a suffix that the HTTP door removes.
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

Task<absl::StatusOr<v1::Identity>> ServeWhoAmI(MediatorClient mediator,
                                               const MediatorAddresses& mediators, bool secured,
                                               rpc::Caller caller, v1::WhoAmIRequest /*request*/) {
  const wire::Done asking;
  ASSIGN_OR_CO_RETURN(v1::Identity identity, co_await mediator.Ask(rpc::mediator::kLocate, asking));
  identity.set_right(
      static_cast<v1::Right>(std::min(caller.access_level, rpc::AccessLevel::kOperator)));
  identity.set_token_name(caller.token_name);
  identity.set_secured(secured);
  for (std::string& address : mediators()) identity.add_mediators(std::move(address));
  co_return identity;
}

Task<absl::StatusOr<v1::SignedUrls>> ServeSignUrl(TitleFinder& titles, const Keyring* keyring,
                                                  const std::string& site, rpc::Caller caller,
                                                  v1::SignUrlRequest request) {
  ASSIGN_OR_CO_RETURN(const absl::Duration valid,
                      SecondsFromWire(request.valid_seconds(), "a URL's life"));
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await titles.Find(request.name()));
  v1::SignedUrls urls;
  if (keyring != nullptr) {
    ASSIGN_OR_CO_RETURN(*urls.mutable_grant(),
                        keyring->Grant(caller, request.name(),
                                       valid == absl::ZeroDuration() ? absl::Hours(1) : valid));
  }
  const std::string name = PercentEncoded(found.title().name());
  const std::string query = urls.grant().empty() ? "" : "?grant=" + urls.grant();
  urls.set_hls(site + "/hls/" + name + "/index.m3u8" + query);
  urls.set_stream(site + "/stream/" + name + query);
  urls.set_bytes(site + "/titles/" + name + query);
  co_return urls;
}

}  // namespace

void AddAccessService(ServiceRouter& router, MediatorClient mediator, MediatorAddresses mediators,
                      TitleFinder& titles, const Keyring* keyring, std::string http_origin) {
  router.AddUnary(rpc::access::kWhoAmI,
                  std::bind_front(ServeWhoAmI, mediator, std::move(mediators), keyring != nullptr));
  router.AddUnary(rpc::access::kSignUrl,
                  std::bind_front(ServeSignUrl, std::ref(titles), keyring, std::move(http_origin)));
  router.Forward(rpc::access::kCreateToken, rpc::mediator::kCreateToken);
  router.Forward(rpc::access::kListTokens, rpc::mediator::kListTokens);
  router.Forward(rpc::access::kRevokeToken, rpc::mediator::kRevokeToken);
}

}  // namespace ropewalk
