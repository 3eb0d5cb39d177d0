// /thumbnails/NAME: a picture of a title.
#include "common/rpc/media_values.h"
#include "server/broker/thumbnail.h"
#include "server/http/responses.h"
#include "server/http/routes.h"

namespace ropewalk::http {

Task<absl::Status> ServeThumbnail(const Site& site, Request& request) {
  CO_RETURN_IF_ERROR(request.target.AllowOnly({"at"}));
  ASSIGN_OR_CO_RETURN(Footage footage, co_await FindFootage(*site.broker, request.name));
  // Many titles begin with black.
  double seconds = footage.index->info().duration_seconds() / 5;
  if (const std::string at = request.target.Parameter("at"); !at.empty()) {
    ASSIGN_OR_CO_RETURN(seconds, SecondsInTitle(at, footage.index->info()));
  }
  const std::string etag = "\"" + HexId(footage.record.object_id()) + "\"";
  if (!footage.growing()) {
    request.exchange.AddField("ETag", etag);
    if (request.exchange.field("If-None-Match") == etag)
      co_return co_await RespondWithText(request.exchange, 304, "");
  }
  ASSIGN_OR_CO_RETURN(std::string jpeg,
                      co_await MakeThumbnail(*site.broker, std::move(footage),
                                             absl::Seconds(seconds), request.caller.token_id));
  co_return co_await RespondWith(request.exchange, "image/jpeg", absl::Cord(std::move(jpeg)),
                                 "private, no-cache");
}

}  // namespace ropewalk::http
