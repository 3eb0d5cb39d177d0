#include "server/http/console_route.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/console/assets.h"
#include "server/http/responses.h"

namespace ropewalk::http {

Task<absl::Status> ServeConsole(bool secured, bool is_demo, Request& request) {
  if (request.name == "site.json") {
    const auto json = [](bool value) { return value ? "true" : "false"; };
    const std::string facts =
        absl::StrCat(R"({"secured": )", json(secured), R"(, "demo": )", json(is_demo), "}");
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
  const absl::Cord bytes = absl::MakeCordFromExternal(asset->bytes, [] {});
  ResponseHead head{
      200, bytes.size(), {{"Content-Type", asset->type}, {"Cache-Control", "no-cache"}}};
  co_return co_await request.exchange.Respond(std::move(head), bytes);
}

}  // namespace ropewalk::http
