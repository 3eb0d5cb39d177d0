#include "server/http/origin.h"

#include <arpa/inet.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace ropewalk::http {
namespace {

bool NamesLoopback(std::string host, const std::string& own_host) {
  const size_t colon = host.rfind(':');
  if (colon != std::string::npos && host.find(']', colon) == std::string::npos) host.resize(colon);
  in_addr address = {};
  return host == "localhost" || host == "[::1]" || absl::EqualsIgnoreCase(host, own_host) ||
         (inet_pton(AF_INET, host.c_str(), &address) == 1 &&
          ntohl(address.s_addr) >> 24 == IN_LOOPBACKNET);
}

}  // namespace

absl::Status CheckOrigin(const Exchange& exchange, bool on_loopback, const std::string& own_host) {
  const std::string host = absl::AsciiStrToLower(exchange.field("Host").value_or("localhost"));
  if (on_loopback && !NamesLoopback(host, own_host))
    return absl::PermissionDeniedError(
        "this server answers only to a loopback name; behind a proxy, give it --tls or --insecure");
  const std::optional<std::string> origin = exchange.field("Origin");
  const bool foreign_script = origin && !absl::EqualsIgnoreCase(*origin, "http://" + host) &&
                              !absl::EqualsIgnoreCase(*origin, "https://" + host);
  // A <video> or an <img> sends no Origin. A link to the console may come from anywhere.
  const std::string site = exchange.field("Sec-Fetch-Site").value_or("none");
  const bool foreign_tag =
      on_loopback && site != "none" && site != "same-origin" &&
      !(exchange.field("Sec-Fetch-Dest") == "document" && exchange.target() == "/");
  return foreign_script || foreign_tag
             ? absl::PermissionDeniedError("a page from another origin may not use this server")
             : absl::OkStatus();
}

}  // namespace ropewalk::http
