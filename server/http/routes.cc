#include "server/http/routes.h"

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/access/rules.h"
#include "common/check.h"
#include "common/values.h"
#include "server/http/console_route.h"
#include "server/http/origin.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

Task<absl::Status> ServeMetrics(const Site& site, Request& request) {
  return RespondWith(request.exchange, "text/plain; version=0.0.4; charset=utf-8",
                     absl::Cord(site.metrics.Render()));
}

Task<absl::Status> ServeProbe(const Site& site, Request& request) {
  const absl::Status ready = request.target.path == "/readyz" ? site.readiness() : absl::OkStatus();
  return ready.ok() ? RespondWithText(request.exchange, 200, "ok")
                    : RespondWithError(request.exchange, ready);
}

Task<absl::Status> ServeDemo(const Site& site, Request& request) {
  if (site.demo == nullptr) co_return absl::NotFoundError("this server is not a demo");
  co_return co_await site.demo(request);
}

Task<absl::Status> ServeConsoleOf(const Site& site, Request& request) {
  return ServeConsole(site.keyring != nullptr, site.demo != nullptr, request);
}

template <RouteHandler BrokerRoutes::* kHandler>
Task<absl::Status> ToBroker(const Site& site, Request& request) {
  return ((*site.broker).*kHandler)(request);
}

struct Route {
  // What may follow `path`.
  enum class Takes : uint8_t { kNothing, kText, kTitle, kTitleAndFile };

  const char* path;
  Takes takes;
  const char* methods;
  rpc::AccessLevel to_read;    // The least that GET and HEAD need.
  rpc::AccessLevel to_change;  // The least that other methods need.
  Task<absl::Status> (*serve)(const Site&, Request&);
  bool needs_broker = true;

  bool names_a_title() const { return takes == Takes::kTitle || takes == Takes::kTitleAndFile; }
};

using enum rpc::AccessLevel;
using enum Route::Takes;
constexpr Route kRoutes[] = {
    {"/titles/", kTitle, "GET, HEAD, PUT, DELETE", kViewer, kEditor,
     ToBroker<&BrokerRoutes::titles>},
    {"/stream/", kTitle, "GET, HEAD", kViewer, kViewer, ToBroker<&BrokerRoutes::stream>},
    {"/hls/", kTitleAndFile, "GET, HEAD, DELETE", kViewer, kViewer, ToBroker<&BrokerRoutes::hls>},
    {"/thumbnails/", kTitle, "GET, HEAD", kViewer, kViewer, ToBroker<&BrokerRoutes::thumbnails>},
    // Each RPC has its own rule besides.
    {"/api/", kText, "POST", kViewer, kViewer, ToBroker<&BrokerRoutes::api>},
    {"/", kNothing, "GET, HEAD", kAnyone, kAnyone, ServeConsoleOf},
    {"/console/", kText, "GET, HEAD", kAnyone, kAnyone, ServeConsoleOf},
    {"/demo", kNothing, "GET, POST", kOperator, kOperator, ServeDemo},
    {"/metrics", kNothing, "GET, HEAD", kViewer, kViewer, ServeMetrics, false},
    {"/healthz", kNothing, "GET, HEAD", kAnyone, kAnyone, ServeProbe, false},
    {"/readyz", kNothing, "GET, HEAD", kAnyone, kAnyone, ServeProbe, false},
};

absl::Status Authorize(const Site& site, const Route& route, Request& request) {
  Exchange& exchange = request.exchange;
  if (site.keyring == nullptr)
    RETURN_IF_ERROR(CheckOrigin(exchange, site.loopback_only, site.host));
  const rpc::AccessLevel least =
      exchange.method() == "GET" || exchange.method() == "HEAD" ? route.to_read : route.to_change;
  if (least == kAnyone) return absl::OkStatus();
  if (site.keyring != nullptr && !request.grant.empty() && route.names_a_title()) {
    // No cookie is ever used, so a page elsewhere gains nothing but what its URL grants.
    exchange.AddField("Access-Control-Allow-Origin", "*");
    ASSIGN_OR_RETURN(request.caller, site.keyring->CheckGrant(request.grant, request.name));
  } else {
    request.grant.clear();
    ASSIGN_OR_RETURN(request.caller, IdentifyCaller(site.keyring, /*certified=*/false,
                                                    exchange.field("Authorization").value_or("")));
  }
  return CheckAccessLevel(request.caller, least);
}

// Returns whose request rate the request counts against. An admitted HLS viewer, and whoever
// monitors the process, has a rate apart from others at the same address.
std::string ClientOf(const Site& site, const Exchange& exchange, const Target& target) {
  if (std::string session = target.Parameter("session");
      site.broker && site.broker->has_hls_session(session))
    return session;
  const bool watches = std::ranges::any_of(kRoutes, [&](const Route& route) {
    return !route.needs_broker && target.path == route.path;
  });
  return exchange.client_address() + (watches ? " watching" : "");
}

Task<absl::Status> Dispatch(const Site& site, Exchange& exchange) {
  ASSIGN_OR_CO_RETURN(Target target, ParseTarget(exchange.target()));
  CO_RETURN_IF_ERROR(site.client_limiter.ChargeRequest(ClientOf(site, exchange, target)));
  const Route* route = std::ranges::find_if(kRoutes, [&](const Route& one) {
    return one.takes == kNothing ? target.path == one.path
                                 : absl::StartsWith(target.path, one.path);
  });
  if (route == std::end(kRoutes))
    co_return absl::NotFoundError("there is no route " + Quoted(target.path) +
                                  "; there are /, /titles/NAME, /stream/NAME, "
                                  "/hls/NAME/index.m3u8, /thumbnails/NAME, /api/SERVICE/METHOD, "
                                  "/metrics, /healthz and /readyz");
  const std::vector<std::string> methods = absl::StrSplit(route->methods, ", ");
  if (std::ranges::count(methods, exchange.method()) == 0)
    co_return co_await RefuseMethod(exchange, route->methods);

  Request request{exchange, target, target.Parameter("grant"),
                  target.path.substr(std::strlen(route->path))};
  request.target.query.erase("grant");
  if (const size_t slash = request.name.rfind('/');
      route->takes == kTitleAndFile && slash != std::string::npos) {
    request.file = request.name.substr(slash + 1);
    request.name.resize(slash);
  }
  // Browsers take "." and ".." for steps in a path however they are escaped, so URLs add a DEL.
  if (request.name == ".\x7f" || request.name == "..\x7f") request.name.pop_back();
  if (absl::Status allowed = Authorize(site, *route, request); !allowed.ok()) {
    site.metrics.denied.Add({{"protocol", "http"}}).Increment();
    co_return allowed;
  }
  if (route->needs_broker && !site.broker)
    co_return absl::NotFoundError("this process is not a broker, and serves no titles");
  if (route->names_a_title()) CO_RETURN_IF_ERROR(CheckTitleName(request.name));
  // HLS makes this check itself, since a session that is under way goes on.
  if (route->takes == kTitle) CO_RETURN_IF_ERROR(site.broker->check_takes_jobs());
  co_return co_await route->serve(site, request);
}

}  // namespace

Handler RoutesOf(Site site) {
  site.metrics.denied.Add({{"protocol", "http"}});
  return [site = std::move(site)](Exchange& exchange) { return Dispatch(site, exchange); };
}

}  // namespace ropewalk::http
