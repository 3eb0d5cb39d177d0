// /stream/NAME: what `play` gives.
#include <optional>
#include <string>
#include <utility>

#include "common/rpc/media_values.h"
#include "server/broker/playback/stream_opener.h"
#include "server/http/broker_routes.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

absl::StatusOr<v1::Open> StreamRequestOf(const Target& target, const v1::MediaInfo& media) {
  RETURN_IF_ERROR(target.AllowOnly({"from", "to", "speed", "format"}));
  v1::Open open;
  ASSIGN_OR_RETURN(const v1::Format format, ParseFormat(target.Parameter("format")));
  open.set_format(format);
  RETURN_IF_ERROR(SetRange(target.Parameter("from"), target.Parameter("to"), media, open));
  ASSIGN_OR_RETURN(const double speed, ParseSpeed(target.Parameter("speed")));
  open.set_speed(speed);
  return open;
}

ResponseHead StreamHead(v1::Format format) {
  const char* type = format == v1::FORMAT_TS    ? "video/mp2t"
                     : format == v1::FORMAT_MP4 ? "video/mp4"
                                                : "video/x-matroska";
  return {
      .fields = {{"Content-Type", type}, {"Cache-Control", "no-store"}, {"Accept-Ranges", "none"}},
      .longest_pause = kViewersPause};
}

}  // namespace

Task<absl::Status> ServeStream(TitleFinder& titles, StreamOpener& streams, Request& request) {
  Exchange& exchange = request.exchange;
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await titles.Find(request.name));
  ASSIGN_OR_CO_RETURN(v1::Open open, StreamRequestOf(request.target, found.title().media()));
  open.set_name(request.name);
  ASSIGN_OR_CO_RETURN(const auto stream,
                      co_await streams.Open(std::move(open), request.caller.token_id));
  // Warnings come from the index, which has been checked to hold only printable ASCII.
  for (const std::string& warning : stream->outline().warnings)
    exchange.AddField("Ropewalk-Warning", warning);
  CO_RETURN_IF_ERROR(co_await exchange.Respond(StreamHead(stream->outline().format)));
  while (exchange.method() == "GET") {
    ASSIGN_OR_CO_RETURN(std::optional<PackagedChunk> chunk, co_await stream->Next());
    if (!chunk) break;
    CO_RETURN_IF_ERROR(co_await exchange.Write(std::move(chunk->data)));
  }
  co_return absl::OkStatus();
}

}  // namespace ropewalk::http
