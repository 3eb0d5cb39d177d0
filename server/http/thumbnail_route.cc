// /thumbnails/NAME: a picture of a title.
#include <string>
#include <utility>

#include "common/rpc/media_values.h"
#include "server/broker/editing/thumbnailer.h"
#include "server/broker/titles/title_finder.h"
#include "server/http/broker_routes.h"
#include "server/http/conditions.h"
#include "server/http/responses.h"

namespace ropewalk::http {

Task<absl::Status> ServeThumbnail(TitleFinder& titles, Thumbnailer& thumbnailer, Request& request) {
  CO_RETURN_IF_ERROR(request.target.AllowOnly({"at"}));
  ASSIGN_OR_CO_RETURN(PlayableTitle title, co_await titles.FindPlayable(request.name));
  // Many titles begin with black, so by default the picture is from a fifth of the way in.
  double seconds = title.index->info().duration_seconds() / 5;
  if (const std::string at = request.target.Parameter("at"); !at.empty()) {
    ASSIGN_OR_CO_RETURN(seconds, SecondsInTitle(at, title.index->info()));
  }
  v1::Title version;
  version.set_etag(HexId(title.record.object_id()));
  version.set_growing(title.growing());
  version.set_created_unix_seconds(title.record.created_unix_seconds());
  ResponseHead head{.fields = {{"Cache-Control", "private, no-cache"}}};
  if (!version.growing()) {
    head.fields.emplace_back("ETag", EtagField(version));
    head.code = FailedCondition(request.exchange, &version).value_or(200);
    if (head.code != 200)
      co_return co_await RespondWithText(request.exchange, std::move(head), "a condition failed");
  }
  ASSIGN_OR_CO_RETURN(
      std::string jpeg,
      co_await thumbnailer.Make(std::move(title), absl::Seconds(seconds), request.caller.token_id));
  head.length = jpeg.size();
  head.fields.emplace_back("Content-Type", "image/jpeg");
  co_return co_await request.exchange.Respond(std::move(head), absl::Cord(std::move(jpeg)));
}

}  // namespace ropewalk::http
