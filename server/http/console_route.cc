// / and /console/FILE: the console's files.
#include "absl/strings/str_cat.h"
#include "server/console/assets.h"
#include "server/http/responses.h"
#include "server/http/routes.h"

namespace ropewalk::http {

Task<absl::Status> ServeConsole(const Site& site, Request& request) {
  if (request.name == "site.json") {
    const auto json = [](bool value) { return value ? "true" : "false"; };
    const std::string facts = absl::StrCat(R"({"secured": )", json(site.keyring != nullptr),
                                           R"(, "demo": )", json(site.demo != nullptr), "}");
    co_return co_await RespondWith(request.exchange, "application/json", absl::Cord(facts));
  }
  const std::span<const console::Asset> assets = console::Assets();
  if (assets.empty())
    co_return absl::NotFoundError(
        "this build has no console: run `npm ci` in server/console, and build again");
  const auto asset = std::ranges::find(assets, request.name.empty() ? "index.html" : request.name,
                                       &console::Asset::name);
  if (asset == assets.end()) co_return absl::NotFoundError("the console has no such file");
  request.exchange.AddField("Content-Security-Policy",
                            "default-src 'self'; media-src 'self' blob:; img-src 'self' blob:; "
                            "frame-ancestors 'none'; base-uri 'none'; form-action 'none'");
  request.exchange.AddField("Referrer-Policy", "no-referrer");
  co_return co_await RespondWith(request.exchange, asset->type,
                                 absl::MakeCordFromExternal(asset->bytes, [] {}), "no-cache");
}

}  // namespace ropewalk::http
