#include "server/http/routes.h"

#include <utility>

#include "absl/strings/strip.h"
#include "common/check.h"
#include "common/values.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

Task<absl::Status> ServeProbe(const Site& site, Exchange& exchange, const std::string& path) {
  if (exchange.method() != "GET" && exchange.method() != "HEAD")
    return RefuseMethod(exchange, "GET, HEAD");
  if (path == "/metrics") {
    absl::Cord text(site.metrics.Render());
    return exchange.Respond(
        {200, text.size(), {{"Content-Type", "text/plain; version=0.0.4; charset=utf-8"}}}, text);
  }
  const absl::Status ready = path == "/readyz" ? site.readiness() : absl::OkStatus();
  return ready.ok() ? RespondWithText(exchange, 200, "ok") : RespondWithError(exchange, ready);
}

Task<absl::Status> Dispatch(const Site& site, Exchange& exchange) {
  ASSIGN_OR_CO_RETURN(const Target target, ParseTarget(exchange.target()));
  if (target.path == "/metrics" || target.path == "/healthz" || target.path == "/readyz") {
    co_return co_await ServeProbe(site, exchange, target.path);
  }
  absl::string_view name = target.path;
  const auto serve = absl::ConsumePrefix(&name, "/titles/")   ? ServeTitle
                     : absl::ConsumePrefix(&name, "/stream/") ? ServeStream
                                                              : nullptr;
  if (serve == nullptr) {
    co_return absl::NotFoundError(
        "there is no route " + Quoted(target.path) +
        "; there are /titles/NAME, /stream/NAME, /metrics, /healthz and /readyz");
  }
  if (site.broker == nullptr)
    co_return absl::NotFoundError("this process is not a broker, and serves no titles");
  CO_RETURN_IF_ERROR(CheckTitleName(name));
  co_return co_await serve(*site.broker, exchange, std::string(name), target);
}

}  // namespace

Handler RoutesOf(Site site) {
  return [site = std::move(site)](Exchange& exchange) { return Dispatch(site, exchange); };
}

}  // namespace ropewalk::http
